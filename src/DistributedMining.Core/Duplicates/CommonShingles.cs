using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace DistributedMining.Core.Duplicates;

/// <summary>Shingles that too many documents have to tell them apart.</summary>
/// <param name="fingerprints">In rising order.</param>
internal sealed class CommonShingles(ulong[] fingerprints)
{
    [NonSerialized]
    private KeyNumbering? lookup;

    public int Count => fingerprints.Length;

    /// <summary>Stands for the set in the names of files that depend on it.</summary>
    public ulong Checksum { get; } = XxHash3.HashToUInt64(MemoryMarshal.AsBytes(fingerprints.AsSpan()));

    /// <summary>A text that has no others keeps them all, or the copies of a frequent text would never match.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Span<ulong> RemoveFrom(Span<ulong> shingles)
    {
        KeyNumbering common = lookup ??= Index();
        int kept = 0;
        foreach (ulong shingle in shingles)
        {
            if (common.Find(shingle) < 0)
            {
                shingles[kept++] = shingle;
            }
        }

        return kept == 0 ? shingles : shingles[..kept];
    }

    private KeyNumbering Index()
    {
        // Most lookups miss, and in a sparse table they end at the first slot.
        var numbering = new KeyNumbering(Math.Max(Count, Math.Min(8 * Count, 1 << 16)));
        Array.ForEach(fingerprints, fingerprint => numbering.Add(fingerprint));
        return numbering;
    }
}
