using System.IO.Hashing;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Duplicates;

/// <summary>Texts are alike when they are the same byte for byte.</summary>
internal sealed class IdenticalComparer : DocumentComparer
{
    private TextColumn? texts;
    private int current;
    private UInt128 hash;

    public override ContentHash Hash => new((ulong)(hash >> 64), (ulong)hash);

    public override ReadOnlySpan<byte> Features => texts![current];

    public override bool Load(Column column, int row)
    {
        (texts, current) = ((TextColumn)column, row);
        ReadOnlySpan<byte> text = Features;
        hash = XxHash128.HashToUInt128(text);
        return text.ContainsAnyExcept(" \t\r\n"u8);
    }

    public override void BandKeys(Span<ulong> keys) => keys[0] = (ulong)hash;

    public override double Similarity(ReadOnlySpan<byte> features, double floor) => features.SequenceEqual(Features) ? 1 : 0;
}
