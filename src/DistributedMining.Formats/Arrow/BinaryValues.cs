using System.Buffers;
using System.Text;
using System.Text.Unicode;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrow;

/// <summary>Byte strings. They are text if all in their column are UTF-8, and are written in hexadecimal if not.</summary>
internal sealed class BinaryValues(TextColumn bytes) : RawColumn
{
    private readonly int firstInvalid = FirstInvalid(bytes);

    /// <summary>The first row that is not UTF-8, or -1.</summary>
    public static int FirstInvalid(TextColumn bytes)
    {
        ReadOnlySpan<byte> all = bytes.Bytes.Span;
        return Ascii.IsValid(all) ? -1 : Enumerable.Range(0, bytes.Length).FirstOrDefault(row => !Utf8.IsValid(bytes[row]), -1);
    }

    public override void Survey(Spelling spelling, Evidence evidence)
    {
        evidence.Add(Seen.Text | (firstInvalid < 0 ? 0 : Seen.Binary), Math.Max(0, firstInvalid), bytes.Length == 0 ? default : bytes[0]);
    }

    public override Column Convert(ColumnPlan plan, Spelling spelling, Evidence evidence, Action<int, string> misfit)
    {
        Survey(spelling, evidence);
        return new Typed(plan.IsHex ? Hex() : Natural()).Convert(plan, spelling, evidence, misfit);
    }

    public override Column Natural() => firstInvalid < 0 ? bytes : Hex();

    private TextColumn Hex() => ArrowColumns.Build(ColumnType.Text, bytes.Length, bytes.Validity, (row, text) =>
    {
        System.Convert.TryToHexStringLower(bytes[row], text.GetSpan(2 * bytes[row].Length), out int length);
        text.Advance(length);
    });
}
