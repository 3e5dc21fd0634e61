using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Sql.Evaluation;
using static DistributedMining.Sql.Functions.Function;

namespace DistributedMining.Sql.Functions;

/// <summary>Functions of texts. Lengths and positions count code points, from 1.</summary>
internal static class TextFunctions
{
    private const DataType Text = DataType.Text;
    private const DataType Integer = DataType.Integer;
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
        ByRow("contains", [Text, Text], DataType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).IndexOf(x[1].Text(i)) >= 0)),
        ByRow("starts_with", [Text, Text], DataType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).StartsWith(x[1].Text(i)))),
        ByRow("ends_with", [Text, Text], DataType.Boolean, (x, result, i) => result.Set(i, x[0].Text(i).EndsWith(x[1].Text(i)))),
        ByRow("strpos", [Text, Text], Integer, (x, result, i) =>
            result.Set(i, x[0].Text(i).IndexOf(x[1].Text(i)) is int at and >= 0 ? Length(x[0].Text(i)[..at]) + 1 : 0)),
        ByRow("replace", [Text, Text, Text], Text, (x, result, i) => Replace(x[0].Text(i), x[1].Text(i), x[2].Text(i), result, i)),
        Of("reverse", (string text) => string.Create(text.Length, text, ReverseGraphemes)),
        ByRow("repeat", [Text, Integer], Text, (x, result, i) =>
            Cycle(x[0].Text(i), result.ReserveText(i, Bounded((double)x[1].Slots[i] * x[0].Text(i).Length)))),
        ByRow("lpad", [Text, Integer, Text], Text, (x, result, i) => Pad(x, result, i, before: true)),
        ByRow("rpad", [Text, Integer, Text], Text, (x, result, i) => Pad(x, result, i, before: false)),
        ByRow("split_part", [Text, Text, Integer], Text, (x, result, i) =>
            result.SetText(i, SplitPart(x[0].Text(i), x[1].Text(i), x[2].Slots[i]))),
        Of("ascii", (string text) => text.Length == 0 ? 0L : Rune.GetRuneAt(text, 0).Value),
        .. Trims("trim", start: true, end: true),
        .. Trims("ltrim", start: true, end: false),
        .. Trims("rtrim", start: false, end: true),
    ];

    public static string Lower(string text) => text.ToLowerInvariant().Replace('İ', 'i');

    /// <summary>The length of a text that a function is about to make, and 0 for a negative one.</summary>
    public static int Bounded(double length) => length <= MaxTextLength
        ? (int)Math.Max(0, length)
        : throw new BadValueException($"The text would be longer than {MaxTextLength} bytes.");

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

    private static void ReverseGraphemes(Span<char> reversed, string text)
    {
        for (int start = 0, length; start < text.Length; start += length)
        {
            length = StringInfo.GetNextTextElementLength(text, start);
            text.AsSpan(start, length).CopyTo(reversed[^(start + length)..]);
        }
    }

    private static void Replace(ReadOnlySpan<byte> text, ReadOnlySpan<byte> old, ReadOnlySpan<byte> fresh, Values result, int i)
    {
        int count = old.IsEmpty ? 0 : text.Count(old);
        Span<byte> rest = result.ReserveText(i, Bounded(text.Length + ((double)count * (fresh.Length - old.Length))));
        for (; count > 0; count--)
        {
            int at = text.IndexOf(old);
            text[..at].CopyTo(rest);
            fresh.CopyTo(rest[at..]);
            rest = rest[(at + fresh.Length)..];
            text = text[(at + old.Length)..];
        }

        text.CopyTo(rest);
    }

    /// <summary>Fills the destination with the pattern, over and over.</summary>
    private static void Cycle(ReadOnlySpan<byte> pattern, Span<byte> destination)
    {
        pattern[..Math.Min(pattern.Length, destination.Length)].CopyTo(destination);
        for (int done = pattern.Length; done < destination.Length; done *= 2)
        {
            destination[..Math.Min(done, destination.Length - done)].CopyTo(destination[done..]);
        }
    }

    private static void Pad(Values[] arguments, Values result, int i, bool before)
    {
        int length = Bounded(arguments[1].Slots[i]);
        ReadOnlySpan<byte> kept = Slice(arguments[0].Text(i), 0, length), filler = arguments[2].Text(i);
        long missing = length - Length(kept), fillerLength = Length(filler);
        long padding = missing == 0 ? 0
            : fillerLength > 0 ? (missing / fillerLength * filler.Length) + Skip(filler, missing % fillerLength)
            : throw new BadValueException("The text to pad with is empty.");
        Span<byte> padded = result.ReserveText(i, Bounded(kept.Length + padding));
        kept.CopyTo(before ? padded[^kept.Length..] : padded);
        Cycle(filler, before ? padded[..^kept.Length] : padded[kept.Length..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ReadOnlySpan<byte> SplitPart(ReadOnlySpan<byte> text, ReadOnlySpan<byte> separator, long part)
    {
        long index = part >= 0 ? part - 1 : (separator.IsEmpty ? Length(text) : text.Count(separator) + 1) + part;
        if (index < 0 || separator.IsEmpty)
        {
            return index < 0 || index >= text.Length ? default : Slice(text, index, index + 1);
        }

        for (int end; (end = separator is [byte single] ? text.IndexOf(single) : text.IndexOf(separator)) >= 0; index--)
        {
            if (index == 0)
            {
                return text[..end];
            }

            text = text[(end + separator.Length)..];
        }

        return index == 0 ? text : default;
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
