using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Random choices made in turn, by a search that runs on one thread.</summary>
internal sealed class Draws(RowRandom random)
{
    private long drawn;

    /// <summary>Up to so many different places, each drawn in proportion to its share among those left. None has the share 0.</summary>
    [MethodImpl(Lanes.Hot)]
    public int[] Distinct(ReadOnlySpan<double> shares, int count)
    {
        RowRandom keys = random.Fork(drawn++);
        var best = new PriorityQueue<int, double>();
        for (int i = 0; i < shares.Length; i++)
        {
            if (shares[i] > 0)
            {
                best.Enqueue(i, shares[i] / -Math.Log(keys.Uniform(i)));
                if (best.Count > count)
                {
                    best.Dequeue();
                }
            }
        }

        return [.. best.UnorderedItems.OrderByDescending(item => item.Priority).ThenBy(item => item.Element).Select(item => item.Element)];
    }

    /// <summary>A place drawn in proportion to its step in the running totals, of which the last must be positive.</summary>
    public int From(ReadOnlySpan<double> totals)
    {
        double target = random.Uniform(drawn++) * totals[^1];
        int low = 0, high = totals.Length - 1;
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = totals[middle] > target ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
