using System.Text;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>Functions of texts. Lengths and positions count code points, from 1.</summary>
internal static class TextFunctions
{
    private const ColumnType Text = ColumnType.Text;
    private const ColumnType Integer = ColumnType.Integer;
    private const long MaxTextLength = 1 << 28;

    public static IEnumerable<Function> All() =>
    [
        ByRow("length", [Text], Integer, (x, result, i) => result.Set(i, Length(x[0].Text(i)))),
        ByRow("strlen", [Text], Integer, (x, result, i) => result.Set(i, (long)x[0].Text(i).Length)),
        Of("lower", (string text) => Lower(text)),
        Of("upper", (string text) => text.ToUpperInvariant().Replace('ß', 'ẞ').Replace('ı', 'I')),
        ByRow("||", [Text, Text], Text, (x, result, i) => Join(x, default, result, i)),
        ByRow("concat", [Text], Text, (x, result, i) => Join(x, default, result, i)) with { SeesNulls = true, IsVariadic = true },
        ByRow("concat_ws", [Text, Text], Text, JoinWithSeparator) with { SeesNulls = true, IsVariadic = true },
        ByRow("substring", [Text, Integer], Text, (x, result, i) =>
            result.SetText(i, Substring(x[0].Text(i), x[1].Slots[i], uint.MaxValue))),
        ByRow("substring", [Text, Integer, Integer], Text, (x, result, i) =>
            result.SetText(i, Substring(x[0].Text(i), x[1].Slots[i], x[2].Slots[i]))),
        ByRow("left", [Text, Integer], Text, (x, result, i) => result.SetText(i, Slice(x[0].Text(i), 0, Kept(x, i)))),
        ByRow("right", [Text, Integer], Text, (x, result, i) =>
            result.SetText(i, Slice(x[0].Text(i), Length(x[0].Text(i)) - Kept(x, i), int.MaxValue))),
        ByRow("contains", [Text, Text], ColumnType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).IndexOf(x[1].Text(i)) >= 0)),
        ByRow("starts_with", [Text, Text], ColumnType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).StartsWith(x[1].Text(i)))),
        ByRow("ends_with", [Text, Text], ColumnType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).EndsWith(x[1].Text(i)))),
        ByRow("strpos", [Text, Text], Integer, (x, result, i) =>
            result.Set(i, x[0].Text(i).IndexOf(x[1].Text(i)) is int at and >= 0 ? Length(x[0].Text(i)[..at]) + 1 : 0)),
        Of("replace", (string text, string old, string fresh) =>
            old.Length == 0 ? text : text.Replace(old, fresh, StringComparison.Ordinal)),
        Of("reverse", (string text) => string.Concat(Graphemes(text).Reverse())),
        Of("repeat", (string text, long times) => new StringBuilder().Insert(0, text, Bounded(times, text.Length)).ToString()),
        Of("lpad", (string text, long length, string filler) => Pad(text, length, filler, before: true)),
        Of("rpad", (string text, long length, string filler) => Pad(text, length, filler, before: false)),
        Of("split_part", (string text, string separator, long part) => SplitPart(text, separator, part)),
        Of("ascii", (string text) => text.Length == 0 ? 0L : Rune.GetRuneAt(text, 0).Value),
        .. Trims("trim", start: true, end: true),
        .. Trims("ltrim", start: true, end: false),
        .. Trims("rtrim", start: false, end: true),
    ];

    public static string Lower(string text) => text.ToLowerInvariant().Replace('İ', 'i');

    public static bool IsContinuation(byte unit) => (unit & 0xC0) == 0x80;

    private static long Length(ReadOnlySpan<byte> text)
    {
        int length = text.Length;
        foreach (byte unit in Ascii.IsValid(text) ? default : text)
        {
            length -= IsContinuation(unit) ? 1 : 0;
        }

        return length;
    }

    /// <summary>How many characters LEFT or RIGHT keeps; a negative count says how many to drop.</summary>
    private static long Kept(Values[] arguments, int i) =>
        arguments[1].Slots[i] is var count && count < 0 ? Math.Max(0, Length(arguments[0].Text(i)) + count) : count;

    private static ReadOnlySpan<byte> Slice(ReadOnlySpan<byte> text, long from, long to)
    {
        int start = Skip(text, from);
        return text.Slice(start, Skip(text[start..], to - Math.Max(0, from)));
    }

    private static int Skip(ReadOnlySpan<byte> text, long characters)
    {
        int offset = 0;
        for (; offset < text.Length && (characters > 0 || IsContinuation(text[offset])); offset++)
        {
            characters -= IsContinuation(text[offset]) ? 0 : 1;
        }

        return offset;
    }

    /// <summary>A negative start counts from the end, and a negative length reaches backwards.</summary>
    private static ReadOnlySpan<byte> Substring(ReadOnlySpan<byte> text, long start, long length)
    {
        (start, length) = (Math.Clamp(start, int.MinValue, int.MaxValue), Math.Clamp(length, int.MinValue, uint.MaxValue));
        long from = start < 0 ? Length(text) + start : start - 1;
        return length < 0 ? Slice(text, from + length, from) : Slice(text, from, from + length);
    }

    private static void JoinWithSeparator(Values[] arguments, Values result, int i)
    {
        if (arguments[0].IsNull(i))
        {
            result.SetNull(i);
        }
        else
        {
            Join(arguments.AsSpan(1), arguments[0].Text(i), result, i);
        }
    }

    private static void Join(ReadOnlySpan<Values> parts, ReadOnlySpan<byte> separator, Values result, int i)
    {
        long length = -separator.Length;
        foreach (Values part in parts)
        {
            length += part.IsNull(i) ? 0 : part.Text(i).Length + separator.Length;
        }

        Span<byte> rest = result.ReserveText(i, Math.Max(0, length));
        ReadOnlySpan<byte> before = default;
        foreach (Values part in parts)
        {
            if (!part.IsNull(i))
            {
                before.CopyTo(rest);
                part.Text(i).CopyTo(rest[before.Length..]);
                rest = rest[(before.Length + part.Text(i).Length)..];
                before = separator;
            }
        }
    }

    private static IEnumerable<string> Graphemes(string text)
    {
        for (TextElementEnumerator elements = StringInfo.GetTextElementEnumerator(text); elements.MoveNext();)
        {
            yield return elements.GetTextElement();
        }
    }

    private static int Bounded(long times, int length) => (double)times * length <= MaxTextLength
        ? (int)Math.Clamp(times, 0, MaxTextLength)
        : throw new BadValueException($"The text would be longer than {MaxTextLength} characters.");

    private static string Pad(string text, long length, string filler, bool before)
    {
        Rune[] kept = [.. text.EnumerateRunes().Take(Bounded(length, 1))], fill = [.. filler.EnumerateRunes()];
        int missing = Bounded(length, 1) - kept.Length;
        IEnumerable<Rune> padding = fill.Length > 0 || missing == 0
            ? Enumerable.Range(0, missing).Select(place => fill[place % fill.Length])
            : throw new BadValueException("The text to pad with is empty.");
        return string.Concat(before ? padding.Concat(kept) : kept.Concat(padding));
    }

    private static string SplitPart(string text, string separator, long part)
    {
        string[] parts = separator.Length > 0 ? text.Split(separator) : [.. text.EnumerateRunes().Select(rune => rune.ToString())];
        long index = part < 0 ? parts.Length + part : part - 1;
        return index >= 0 && index < parts.Length ? parts[index] : "";
    }

    private static Function[] Trims(string name, bool start, bool end)
    {
        return
        [
            Of(name, (string text) => Trim(text, rune => Rune.GetUnicodeCategory(rune) == UnicodeCategory.SpaceSeparator)),
            Of(name, (string text, string set) => Trim(text, rune => set.Contains(rune.ToString(), StringComparison.Ordinal))),
        ];

        string Trim(ReadOnlySpan<char> text, Func<Rune, bool> drops)
        {
            while (start && Rune.DecodeFromUtf16(text, out Rune first, out int length) == System.Buffers.OperationStatus.Done
                && drops(first))
            {
                text = text[length..];
            }

            while (end && Rune.DecodeLastFromUtf16(text, out Rune last, out int length) == System.Buffers.OperationStatus.Done
                && drops(last))
            {
                text = text[..^length];
            }

            return text.ToString();
        }
    }
}
