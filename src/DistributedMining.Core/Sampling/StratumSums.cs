using DistributedMining.Core.Numerics;

namespace DistributedMining.Core.Sampling;

/// <summary>A count and an exact sum for each stratum.</summary>
internal sealed class StratumSums(int strata) : ISummary<StratumSums>
{
    private readonly ExactSum?[] sums = new ExactSum?[strata];

    public long[] Counts { get; } = new long[strata];

    public double Sum(int stratum) => sums[stratum]?.Value ?? 0;

    public double Mean(int stratum) => Sum(stratum) / Math.Max(1, Counts[stratum]);

    public void Add(int stratum, double value)
    {
        Counts[stratum]++;
        (sums[stratum] ??= new ExactSum()).Add(value);
    }

    public StratumSums Merge(StratumSums other)
    {
        for (int stratum = 0; stratum < sums.Length; stratum++)
        {
            Counts[stratum] += other.Counts[stratum];
            sums[stratum] = other.sums[stratum] is not { } theirs ? sums[stratum] : sums[stratum]?.Merge(theirs) ?? theirs;
        }

        return this;
    }
}
