using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering;

/// <summary>Random choices made in turn, by a search that runs on one thread.</summary>
internal sealed class RandomChoices(RowRandom random)
{
    private long drawn;

    /// <summary>
    /// Weighted sampling without replacement (Efraimidis and Spirakis, 2006): up to so many different places, none with the share 0.
    /// </summary>
    [MethodImpl(Lanes.Hot)]
    public int[] Distinct(ReadOnlySpan<double> shares, int count)
    {
        RowRandom keys = random.Fork(drawn++);
        var best = new TopK<HighestFirst>(count);
        for (int i = 0; i < shares.Length; i++)
        {
            if (shares[i] > 0)
            {
                best.Add(new HighestFirst(shares[i] / -Math.Log(keys.Uniform(i)), i));
            }
        }

        return Array.ConvertAll(best.ToSortedArray(), key => (int)key.Number);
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
