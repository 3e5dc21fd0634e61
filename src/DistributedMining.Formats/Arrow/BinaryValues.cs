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
        return new Typed(plan.IsHex || firstInvalid >= 0 ? Hex(onlyInvalid: false) : bytes).Convert(plan, spelling, evidence, misfit);
    }

    /// <summary>Inside a nested value each stands for itself, so that none depends on the rest of its chunk.</summary>
    public override Column Natural() => firstInvalid < 0 ? bytes : Hex(onlyInvalid: true);

    private TextColumn Hex(bool onlyInvalid) => ArrowColumns.Build(ColumnType.Text, bytes.Length, bytes.Validity, (row, text) =>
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
