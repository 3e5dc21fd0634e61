using System.Buffers;
using System.Text;

namespace DistributedMining.Formats.Reading;

/// <summary>Guesses the Windows code page of a text that is not UTF-8.</summary>
internal static class CodePageGuess
{
    private const int MaxBytes = 1 << 14;

    private static readonly SearchValues<char> OddInWords = SearchValues.Create("³¹¾¼¯ðÐþÞýÝšŠžŽŸ\u008D\u008F\u009D");

    /// <summary>
    /// The detector tells scripts apart well, but takes a few Western names for Turkish or Maltese. So text in Latin letters stays
    /// Western unless that puts characters into words where hardly any Western language has them.
    /// </summary>
    public static Encoding For(ReadOnlySpan<byte> sample)
    {
        List<byte> words = [];
        foreach (Range word in sample.SplitAny(" ,;\t\r\n\""u8))
        {
            if (words.Count < MaxBytes && !Ascii.IsValid(sample[word]))
            {
                words.AddRange([.. sample[word][..Math.Min(sample[word].Length, MaxBytes)], (byte)' ']);
            }
        }

        UtfUnknown.DetectionDetail? found = UtfUnknown.CharsetDetector.DetectFromBytes([.. words]).Detected;
        int page = found?.EncodingName switch
        {
            "windows-1250" or "iso-8859-2" or "ibm852" => 1250,
            "windows-1251" => 1251,
            "windows-1253" or "iso-8859-7" => 1253,
            "windows-1254" or "iso-8859-9" => 1254,
            "windows-1255" or "iso-8859-8" => 1255,
            "windows-1256" => 1256,
            "windows-1257" or "iso-8859-13" => 1257,
            "tis-620" or "iso-8859-11" => 874,
            "shift-jis" => 932,
            "euc-kr" or "cp949" => 949,
            "big5" => 950,
            "koi8-r" => 20866,
            "euc-jp" => 51932,
            "gb18030" => 54936,
            _ => 1252,
        };
        string western = TextEncodings.Western.GetString([.. words]);
        bool isLikely = page is 1250 or 1254 or 1257
            ? western.AsSpan().ContainsAny(OddInWords)
            : western.Count(letter => letter > 127) > 2 * western.Count(char.IsAsciiLetter) && words.Count(value => value > 127) >= 4;
        return TextEncodings.CodePage(isLikely ? page : 1252);
    }
}
