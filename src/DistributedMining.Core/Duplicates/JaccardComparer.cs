using System.Runtime.InteropServices;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Duplicates;

/// <summary>Compares sets of shingles, and signs them with MinHash.</summary>
internal sealed class JaccardComparer(SimilarityMeasure measure) : DocumentComparer
{
    private readonly Shingler shingler = new(measure.Shingle, measure.Ignored);
    private readonly FingerprintSet set = new();
    private readonly MinHasher hasher = new(measure.Banding, measure.Seed);
    private readonly ulong[] ownKeys = new ulong[measure.Banding.Bands], otherKeys = new ulong[measure.Banding.Bands];
    private bool hasOwnKeys;

    public ReadOnlySpan<ulong> Shingles => set.Items;

    public override ContentHash Hash => set.Hash;

    public override ReadOnlySpan<byte> Features => MemoryMarshal.AsBytes(set.Items);

    public override bool Load(Column column, int row)
    {
        set.Fill(shingler.Fingerprints(((TextColumn)column)[row]));
        hasOwnKeys = false;
        return set.Count > 0;
    }

    public override void BandKeys(Span<ulong> keys) => hasher.BandKeys(set.Items, keys);

    public override double Similarity(ReadOnlySpan<byte> features, double floor)
    {
        ReadOnlySpan<ulong> other = MemoryMarshal.Cast<byte, ulong>(features);
        long sizes = (long)set.Count + other.Length;
        // Rounded down, so that only the division below decides a pair at the threshold.
        int least = (int)(floor / (1 + floor) * sizes);
        int shared = least > Math.Min(set.Count, other.Length) ? -1 : set.CountShared(other, least);
        return (double)shared / (sizes - shared);
    }

    public bool SharesBand(ReadOnlySpan<byte> features)
    {
        if (!hasOwnKeys)
        {
            BandKeys(ownKeys);
            hasOwnKeys = true;
        }

        hasher.BandKeys(MemoryMarshal.Cast<byte, ulong>(features), otherKeys);
        for (int band = 0; band < ownKeys.Length; band++)
        {
            if (ownKeys[band] == otherKeys[band])
            {
                return true;
            }
        }

        return false;
    }
}
