using System.Buffers;
using System.Text;
using System.Text.Unicode;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrow;

/// <summary>Byte strings. They are text if all in their column are UTF-8, and are written in hexadecimal if not.</summary>
internal sealed class BinaryValues(TextColumn bytes) : RawColumn
{
    private static readonly SearchValues<byte> HexDigits = SearchValues.Create("0123456789abcdef"u8);

    private readonly int firstInvalid = FirstInvalid(bytes);

    public TextColumn Bytes => bytes;

    public bool IsText => firstInvalid < 0;

    /// <summary>Whether its file calls them bytes, so that a writer must tell a text from hexadecimal.</summary>
    public bool MayBeHex { get; init; }

    /// <summary>The bytes that a text stands for inside a nested value, if it is the hexadecimal of bytes that are not UTF-8.</summary>
    public static byte[]? FromHex(ReadOnlySpan<byte> text) =>
        text.Length % 2 == 0 && !text.ContainsAnyExcept(HexDigits) && System.Convert.FromHexString(text) is var value
            && !Utf8.IsValid(value)
            ? value
            : null;

    public static Column ToHex(TextColumn bytes) => new BinaryValues(bytes).Hex(onlyInvalid: false).As(DataType.HexBytes);

    /// <summary>The first row that is not UTF-8, or -1.</summary>
    public static int FirstInvalid(TextColumn bytes)
    {
        ReadOnlySpan<byte> all = bytes.Bytes.Span;
        return Ascii.IsValid(all) ? -1 : Enumerable.Range(0, bytes.Length).FirstOrDefault(row => !Utf8.IsValid(bytes[row]), -1);
    }

    public override void Survey(Spelling spelling, TypeEvidence evidence)
    {
        if (firstInvalid < 0)
        {
            new Typed(bytes).Survey(spelling, evidence);
        }
        else
        {
            evidence.Add(Seen.Text | Seen.Binary, 0, bytes[0]);
        }
    }

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        Survey(spelling, evidence);
        return plan.Field.DataType switch
        {
            DataType.HexBytes => ToHex(bytes),
            DataType.Bytes when !IsText => Natural().As(DataType.Bytes).WithOriginals(Original.Collect(bytes.Length, WriteIfHex)),
            DataType.Bytes => new Typed(bytes).Convert(plan, spelling, evidence, misfit),
            _ => new Typed(plan.IsHex || !IsText ? Hex(onlyInvalid: false) : bytes).Convert(plan, spelling, evidence, misfit),
        };
    }

    /// <summary>Inside a nested value each stands for itself, so that none depends on the rest of its chunk.</summary>
    public override Column Natural() =>
        (IsText ? bytes : Hex(onlyInvalid: true)).WithOriginals(MayBeHex ? Original.Collect(bytes.Length, WriteIfLikeHex) : null);

    private OriginalKind WriteIfHex(int row, ArrayBufferWriter<byte> json)
    {
        if (Utf8.IsValid(bytes[row]))
        {
            return OriginalKind.None;
        }

        Encoding.ASCII.GetBytes($"\"{System.Convert.ToHexStringLower(bytes[row])}\"", json);
        return OriginalKind.Arrow;
    }

    /// <summary>A text that could be taken for hexadecimal has its first character escaped, which leaves its JSON value as it is.</summary>
    private OriginalKind WriteIfLikeHex(int row, ArrayBufferWriter<byte> json)
    {
        if (FromHex(bytes[row]) is null)
        {
            return OriginalKind.None;
        }

        Encoding.ASCII.GetBytes($"\"\\u{bytes[row][0]:x4}{Encoding.ASCII.GetString(bytes[row][1..])}\"", json);
        return OriginalKind.Arrow;
    }

    private TextColumn Hex(bool onlyInvalid) => ArrowColumns.Build(DataType.Text, bytes.Length, bytes.Validity, (row, text) =>
    {
        if (onlyInvalid && Utf8.IsValid(bytes[row]))
        {
            text.Write(bytes[row]);
            return;
        }

        System.Convert.TryToHexStringLower(bytes[row], text.GetSpan(2 * bytes[row].Length), out int length);
        text.Advance(length);
    });
}
