using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>
/// A sample of fixed size in which the clusters have their shares. A Metropolis-Hastings rule admits rows of all clusters about equally
/// often, and each takes the place of a member of a cluster that is over its share.
/// </summary>
[Stored("RepresentativeSample")]
internal sealed class RepresentativeSample([Stored("size")] int size, int clusters, [Stored("seed")] long seed)
{
    [Stored("members")] private readonly long[][] members = [.. Enumerable.Range(0, clusters).Select(_ => new long[4])];
    [Stored("counts")] private readonly int[] counts = new int[clusters];
    [Stored("total")] private int total;
    [Stored("lastAccepted")] private int lastAccepted;

    /// <summary>In order of row.</summary>
    public (long Row, int Cluster)[] Members() =>
        [.. members.SelectMany((rows, cluster) => rows.Take(counts[cluster]).Select(row => (row, cluster))).Order()];

    [MethodImpl(Lanes.Hot)]
    public void Offer(long firstRow, ReadOnlySpan<int> labels, double[] weights)
    {
        var random = new RowRandom(seed, "stream sample");
        for (int i = 0; i < labels.Length; i++)
        {
            int cluster = labels[i];
            ulong bits = random.Bits(firstRow + i);
            if (cluster < 0
                || (total == size && counts[cluster] > 0 && RowRandom.ToUniform(bits) * weights[cluster] >= weights[lastAccepted]))
            {
                continue;
            }

            if (counts[cluster] == members[cluster].Length)
            {
                Array.Resize(ref members[cluster], 2 * counts[cluster]);
            }

            // The newcomer counts toward its cluster's share, but is not the one to leave.
            (lastAccepted, members[cluster][counts[cluster]++]) = (cluster, firstRow + i);
            if (total == size)
            {
                Evict(cluster, weights, RowRandom.Mix(bits));
            }
            else
            {
                total++;
            }
        }
    }

    /// <summary>A cluster keeps its last member, however rare it is, unless there are more clusters than places.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Evict(int joined, double[] weights, ulong bits)
    {
        Span<int> candidates = stackalloc int[counts.Length];
        int sum = 0;
        for (int attempt = 0; sum == 0; attempt++)
        {
            // Over its rounded share, failing that over its share, and failing that any cluster.
            (double slack, double least) = attempt == 0 ? (0.5, 1) : attempt == 1 ? (0.0, 1) : attempt == 2 ? (-size, 1) : (-size, 0);
            for (int c = 0; c < candidates.Length; c++)
            {
                int count = counts[c];
                double allowed = double.MaxNative(least, (weights[c] * size) + slack);
                sum += candidates[c] = (count - (c == joined ? 1 : 0)) * (count > allowed ? 1 : 0);
            }
        }

        int place = (int)Math.BigMul(bits, (ulong)sum, out _), cluster = 0;
        while (place >= candidates[cluster])
        {
            place -= candidates[cluster++];
        }

        long[] rows = members[cluster];
        rows[place] = rows[--counts[cluster]];
    }
}
