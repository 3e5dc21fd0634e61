using System.IO.Hashing;
using System.Runtime.InteropServices;
using DistributedMining.Core.Randomness;

namespace DistributedMining.Grains.Shards;

internal static class ShardPlacement
{
    /// <summary>
    /// Gives each key a silo by rendezvous hashing with bounded loads: the shares differ by one at most, the same silos get the
    /// same keys every round, and most keys stay with their caches when a silo joins or leaves.
    /// </summary>
    /// <param name="keys">The shards.</param>
    /// <param name="silos">Names that survive a restart.</param>
    /// <returns>For each key, its silo's place in the list.</returns>
    public static int[] Assign(IReadOnlyList<string> keys, IReadOnlyList<string> silos)
    {
        int[] chosen = new int[keys.Count], loads = new int[silos.Count];
        ulong[] siloHashes = [.. silos.Select(Hash)];
        (int share, int spare) = Math.DivRem(keys.Count, silos.Count);
        for (int key = 0; key < keys.Count && silos.Count > 1; key++)
        {
            ulong keyHash = Hash(keys[key]), bestScore = 0;
            for (int silo = 0; silo < silos.Count; silo++)
            {
                ulong score = RowRandom.Mix(keyHash ^ siloHashes[silo]);
                if (score >= bestScore && loads[silo] < share + Math.Min(1, spare))
                {
                    (chosen[key], bestScore) = (silo, score);
                }
            }

            loads[chosen[key]]++;
            if (loads[chosen[key]] > share)
            {
                spare--;
            }
        }

        return chosen;
    }

    private static ulong Hash(string text) => XxHash3.HashToUInt64(MemoryMarshal.AsBytes(text.AsSpan()));
}
