using System.Buffers;
using System.Text;
using System.Text.Unicode;

namespace DistributedMining.Formats.Reading;

/// <summary>Tells the character encoding of a text from its first bytes.</summary>
internal static class TextEncodings
{
    /// <summary>About how many bytes beyond ASCII it takes to tell code pages apart.</summary>
    private const int TellingBytes = 256;

    private static readonly char[] FieldEnds = [.. "\r\n\t,;\""];

    public static Encoding Western => CodePage(1252);

    public static Encoding CodePage(int number) => CodePagesEncodingProvider.Instance.GetEncoding(number) ?? Encoding.GetEncoding(number);

    public static Encoding Named(string name)
    {
        string plain = name.Trim().ToLowerInvariant().Replace('_', '-');
        try
        {
            return plain switch
            {
                "utf8" or "utf-8-sig" or "utf-8-bom" => Encoding.UTF8,
                "utf16" or "utf16le" or "utf-16-le" => Encoding.Unicode,
                "utf16be" or "utf-16-be" => Encoding.BigEndianUnicode,
                "latin-1" => Encoding.Latin1,
                "ansi" => Western,
                "macroman" or "mac-roman" => CodePage(10000),
                _ when int.TryParse(
                    plain.AsSpan(plain.StartsWith("cp", StringComparison.Ordinal) ? 2 : 0), CultureInfo.InvariantCulture, out int number)
                    && number > 0 => CodePage(number),
                _ => CodePagesEncodingProvider.Instance.GetEncoding(name) ?? CodePagesEncodingProvider.Instance.GetEncoding(plain)
                    ?? Encoding.GetEncoding(plain),
            };
        }
        catch (Exception failure) when (failure is ArgumentException or NotSupportedException)
        {
            throw MiningException.Usage(
                $"There is no encoding '{name}'. Usual ones are utf-8, utf-16, windows-1252, windows-1251 and shift_jis.");
        }
    }

    /// <summary>The encoding that a byte-order mark, or the zero bytes of UTF-16, give away; and the mark's length.</summary>
    public static (Encoding? Encoding, int MarkLength) Evident(ReadOnlySpan<byte> head) => head switch
    {
        [0xEF, 0xBB, 0xBF, ..] => (Encoding.UTF8, 3),
        [0xFF, 0xFE, 0, 0, ..] => (Encoding.UTF32, 4),
        [0, 0, 0xFE, 0xFF, ..] => (new UTF32Encoding(bigEndian: true, byteOrderMark: false), 4),
        [0xFF, 0xFE, ..] => (Encoding.Unicode, 2),
        [0xFE, 0xFF, ..] => (Encoding.BigEndianUnicode, 2),
        _ => (!head.Contains((byte)0) ? null : IsUtf16(head, 0) ? Encoding.Unicode : IsUtf16(head, 1) ? Encoding.BigEndianUnicode
            : null, 0),
    };

    public static bool IsBinary(ReadOnlySpan<byte> head)
    {
        int controls = 0;
        foreach (byte value in head)
        {
            controls += value is 0 or (> 1 and < 7) or (> 13 and < 27) ? 1 : 0;
        }

        return controls > 2 + (head.Length / 50) && Evident(head).Encoding is null;
    }

    /// <summary>Whether a sample, which may end inside a character, is UTF-8 but for the odd byte.</summary>
    public static bool IsMostlyUtf8(ReadOnlySpan<byte> sample)
    {
        int good = 0, bad = 0;
        while (sample.IndexOfAnyExceptInRange((byte)0, (byte)127) is int next and >= 0)
        {
            OperationStatus status = Rune.DecodeFromUtf8(sample[next..], out _, out int length);
            good += status == OperationStatus.Done ? 1 : 0;
            bad += status == OperationStatus.InvalidData ? 1 : 0;
            sample = sample[(next + length)..];
        }

        return good >= 3 * bad;
    }

    /// <summary>Chooses the code page of a text that is not UTF-8, and says so.</summary>
    public static Encoding Legacy(ReadOnlySpan<byte> text, string place, Notes notes, ReadProfile readProfile)
    {
        Encoding encoding = CodePageGuess.For(text);
        int first = Math.Max(0, text.IndexOfAnyExceptInRange((byte)0, (byte)127));
        bool isContested = encoding.CodePage != readProfile.CodePage && CountNonAscii(text) >= TellingBytes;
        // The user's word on earlier files counts for more than a guess, but a well-founded guess for more than an earlier one.
        if (readProfile.CodePage != 0 && (readProfile.IsCodePageGiven || !isContested))
        {
            encoding = CodePage(readProfile.CodePage);
            notes.Follow(encoding.WebName);
            if (!isContested)
            {
                return encoding;
            }
        }

        notes.Learn(new ReadProfile { CodePage = encoding.CodePage });
        string sample = encoding.GetString(text[..Math.Min(text.Length, first + TellingBytes)]);
        Warn(notes, place, encoding, sample, Math.Max(0, sample.AsSpan().IndexOfAnyExceptInRange('\0', '\x7f')));
        return encoding;
    }

    /// <summary>Decodes text that is not all UTF-8, with a warning. Stray bytes among UTF-8 are read as Windows-1252.</summary>
    public static string Mend(ReadOnlySpan<byte> text, Func<int, string> placeOf, Notes notes, ReadProfile? readProfile = null)
    {
        if (!IsMostlyUtf8(text))
        {
            string place = placeOf(text.IndexOfAnyExceptInRange((byte)0, (byte)127));
            return Legacy(text, place, notes, readProfile ?? ReadProfile.None).GetString(text);
        }

        Encoding western = Western;
        char[] mended = new char[text.Length];
        int read = 0, written = 0, firstByte = -1, firstChar = 0;
        while (true)
        {
            Utf8.ToUtf16(text[read..], mended.AsSpan(written), out int bytes, out int chars, replaceInvalidSequences: false);
            (read, written) = (read + bytes, written + chars);
            if (read == text.Length)
            {
                break;
            }

            (firstByte, firstChar) = firstByte < 0 ? (read, written) : (firstByte, firstChar);
            written += western.GetChars(text.Slice(read++, 1), mended.AsSpan(written));
        }

        string result = new(mended, 0, written);
        Warn(notes, placeOf(firstByte), western, result, firstChar);
        return result;
    }

    /// <summary>Shows how the words around a doubtful character came out, so that the user can judge the guess.</summary>
    public static void Warn(Notes notes, string place, Encoding encoding, string text, int doubtful)
    {
        int start = Math.Max(Math.Max(0, doubtful - 12), text.AsSpan(0, doubtful).LastIndexOfAny(FieldEnds) + 1);
        string words = text[start..Math.Min(text.Length, doubtful + 16)].Split(FieldEnds)[0];
        notes.Warn("encoding", $"{place}: not UTF-8, so it was read as {encoding.WebName}, giving {Notes.Quote(words)}. "
            + "If that is wrong, give `Encoding`.");
    }

    private static int CountNonAscii(ReadOnlySpan<byte> text)
    {
        int count = 0;
        foreach (byte value in text)
        {
            count += value >> 7;
        }

        return count;
    }

    /// <summary>Separators and digits have a zero as their high byte, and hardly any character has one as its low byte.</summary>
    private static bool IsUtf16(ReadOnlySpan<byte> head, int low)
    {
        int plain = 0, odd = 0;
        for (int i = 0; i + 1 < head.Length; i += 2)
        {
            (byte lower, byte upper) = (head[i + low], head[i + 1 - low]);
            plain += upper == 0 && lower is >= 32 or 9 or 10 or 13 ? 1 : 0;
            odd += lower == 0 || (upper == 0 && lower is < 9 or (> 13 and < 27)) ? 1 : 0;
        }

        return plain >= 2 && plain * 32 > head.Length && odd * 8 < plain;
    }
}
