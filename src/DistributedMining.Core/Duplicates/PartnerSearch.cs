using System.Numerics;
using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Duplicates;

/// <summary>A vector whose matches are sought among all, to measure a recall.</summary>
/// <param name="Unit">It has length 1.</param>
/// <param name="Group">Only vectors of the same group match.</param>
internal sealed record ProbeVector(float[] Unit, ulong Group);

/// <summary>A match of a probe, by its code.</summary>
internal sealed record Partner(ulong Lot, long[] Code);

/// <summary>For each probe that has matches, the one with the least lot.</summary>
internal sealed record Partners(Partner?[] OfProbes) : ISummary<Partners>
{
    public Partners Merge(Partners other) =>
        new([.. OfProbes.Zip(other.OfProbes, (own, others) => own is null || others?.Lot < own.Lot ? others : own)]);
}

/// <summary>
/// Compares vectors with every probe, in 16 bits, and draws one match for each. Copies are no matches here: they are always found, and
/// would flatter the recall.
/// </summary>
internal sealed class PartnerSearch
{
    private readonly ProbeVector[] probes;
    private readonly VectorCodes format;
    private readonly ProductBlock products = new();
    private readonly PackedShortBlocks packed;
    private readonly ShortRows rows;
    private readonly float[] limits, units;
    private readonly (ulong Lot, ulong Group)[] waiting = new (ulong, ulong)[ProductBlock.Rows];
    private readonly Partner?[] partners;
    private int count;

    public PartnerSearch(ProbeVector[] probes, VectorCodes format, double threshold)
    {
        (this.probes, this.format, partners) = (probes, format, new Partner?[probes.Length]);
        (packed, rows) = (new PackedShortBlocks(probes.Length, format.Dimension), new ShortRows(ProductBlock.Rows, format.Dimension));
        (limits, units) = (new float[Lanes.RoundUp(probes.Length, ProductBlock.Width)], new float[ProductBlock.Rows * rows.Stride]);
        Array.Fill(limits, float.NegativeInfinity);
        Array.Clear(rows.Terms);
        for (int probe = 0; probe < probes.Length; probe++)
        {
            probes[probe].Unit.CopyTo(units, 0);
            packed.Set(probe, rows[0], term: 0, factor: -ShortRows.Round(UnitAt(0), 1, rows[0]));
            limits[probe] = -(float)threshold;
        }
    }

    public static long BytesFor(int probes, int dimension) => (probes + 256L) * ((2 * dimension) + 256);

    /// <summary>The place for the next unit vector.</summary>
    /// <param name="lot">Random bits that no other vector has.</param>
    /// <param name="group">Its group.</param>
    public Span<float> Add(ulong lot, ulong group)
    {
        if (count == ProductBlock.Rows)
        {
            Flush();
        }

        waiting[count] = (lot, group);
        return UnitAt(count++)[..format.Dimension];
    }

    [MethodImpl(Lanes.Hot)]
    public Partners Flush()
    {
        for (int row = 0; row < count; row++)
        {
            rows.Steps[row] = ShortRows.Round(UnitAt(row), 1, rows[row]);
        }

        for (int first = 0; first < probes.Length && count > 0; first += ProductBlock.Width)
        {
            for (ulong hit = products.Score(packed, first / ProductBlock.Width, limits, rows, count); hit != 0; hit &= hit - 1)
            {
                int row = BitOperations.TrailingZeroCount(hit);
                for (uint lanes = products.HitsOf(row); lanes != 0; lanes &= lanes - 1)
                {
                    Offer(first + BitOperations.TrailingZeroCount(lanes), row);
                }
            }
        }

        count = 0;
        return new Partners(partners);
    }

    private Span<float> UnitAt(int row) => units.AsSpan(row * rows.Stride, rows.Stride);

    [MethodImpl(Lanes.Hot)]
    private void Offer(int probe, int row)
    {
        ulong lot = RowRandom.Mix(waiting[row].Lot + (ulong)probe);
        ReadOnlySpan<float> unit = UnitAt(row)[..format.Dimension];
        if (!(partners[probe]?.Lot < lot) && waiting[row].Group == probes[probe].Group && !unit.SequenceEqual(probes[probe].Unit))
        {
            partners[probe] = new Partner(lot, new long[format.Words]);
            format.Encode(unit, partners[probe]!.Code);
        }
    }
}
