using System.Text;
using DistributedMining.Formats.Reading;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>Goes through the lines of a text that are not blank, for the formats that have a vector on each.</summary>
internal ref struct TextLines(ReadOnlySpan<byte> text)
{
    private readonly ReadOnlySpan<byte> text = text;
    private int next, nextNumber;

    public static ReadOnlySpan<byte> Blanks => " \t"u8;

    /// <summary>Counted from 0, with the blank lines.</summary>
    public int Number { get; private set; }

    public int Start { get; private set; }

    public int End { get; private set; }

    /// <summary>The line, without its end or the blanks before that.</summary>
    public readonly ReadOnlySpan<byte> Current => text[Start..End];

    /// <summary>The first lines of a file, split at blanks, to guess its format from. The last may lack its end.</summary>
    public static List<(string[] Fields, bool IsWhole)> Sample(OpenFile file)
    {
        (Encoding? encoding, int markLength) = TextEncodings.Evident(file.Head);
        string[] lines = (encoding ?? Encoding.UTF8).GetString(file.Head.AsSpan(markLength)).Split(["\r\n", "\n", "\r"], default);
        List<(string[] Fields, bool IsWhole)> sample = [];
        for (int line = file.Settings.Options.Skip ?? 0; line < lines.Length; line++)
        {
            bool isWhole = line < lines.Length - 1 || file.Head.Length < OpenFile.HeadBytes;
            string[] fields = Fields(lines[line]);
            if (fields.Length > (isWhole ? 0 : 2))
            {
                sample.Add((isWhole ? fields : fields[..^1], isWhole));
            }
        }

        return sample;
    }

    public static string[] Fields(string line) => line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);

    public static bool TryNumber(ReadOnlySpan<byte> text, out double number)
    {
        if (NumberText.TryPlainDouble(text, (byte)'.', out number, out _))
        {
            return true;
        }

        if (NumberText.Word(text) is { } word)
        {
            number = word;
            return true;
        }

        return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out number) && double.IsFinite(number);
    }

    public static bool IsNumber(string text) => TryNumber(Encoding.UTF8.GetBytes(text), out _);

    public bool MoveNext()
    {
        while (next < text.Length)
        {
            int length = text[next..].IndexOfAny((byte)'\n', (byte)'\r');
            int end = length < 0 ? text.Length : next + length;
            (Start, Number) = (next, nextNumber++);
            End = Start + text[Start..end].TrimEnd(Blanks).Length;
            next = end + (text[end..].StartsWith("\r\n"u8) ? 2 : 1);
            if (End > Start)
            {
                return true;
            }
        }

        return false;
    }
}
