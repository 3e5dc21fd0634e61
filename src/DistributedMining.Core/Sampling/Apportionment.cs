namespace DistributedMining.Core.Sampling;

/// <summary>Shares whole rows out in proportion.</summary>
internal static class Apportionment
{
    /// <summary>
    /// Gives each stratum rows in proportion to its score, within its cap, and at least one where the total allows.
    /// What the scored strata have no room for goes to the others, by their room.
    /// </summary>
    public static long[] Allocate(long total, double[] scores, long[] caps)
    {
        total = (long)Int128.Min(total, caps.Aggregate(Int128.Zero, (sum, cap) => sum + cap));
        long least = total >= caps.Length ? 1 : 0;
        long[] most = [.. caps.Select((cap, stratum) => scores[stratum] > 0 ? Math.Min(cap, total) : least)];
        if (most.Sum(rows => (double)rows) < total)
        {
            double[] room = [.. caps.Zip(most, (cap, used) => (double)(cap - used))];
            return [.. Round(total - most.Sum(), room).Zip(most, (extra, used) => extra + used)];
        }

        // Bisects for the scale at which the clamped shares add up. Positive doubles are ordered as their bits are.
        long low = 0, high = BitConverter.DoubleToInt64Bits(double.MaxValue);
        while (low < high)
        {
            long middle = low + ((high - low) / 2);
            (low, high) = Shares(middle).Sum() < total ? (middle + 1, high) : (low, middle);
        }

        return LargestRemainders(total, [.. Shares(high)], most);

        IEnumerable<double> Shares(long scale) =>
            scores.Select((score, stratum) => Math.Clamp(score * BitConverter.Int64BitsToDouble(scale), least, most[stratum]));
    }

    /// <summary>Whole numbers in proportion to the weights that add up to the total.</summary>
    public static long[] Round(long total, double[] weights)
    {
        double sum = weights.Sum();
        return LargestRemainders(total, [.. weights.Select(weight => total * (weight / sum))], null);
    }

    /// <summary>
    /// As <see cref="Round"/>, but each share is rounded up with the chance of its remainder, so that many small groups are not
    /// all rounded the same way. Returns the running totals.
    /// </summary>
    public static long[] RandomCuts(long total, double[] weights, double uniform)
    {
        // A total that only rounding keeps from being whole is not rounded at random.
        const double RoundingError = 1e-6;
        double sum = weights.Sum(), running = 0;
        long[] cuts = new long[weights.Length];
        for (int part = 0; part < cuts.Length - 1; part++)
        {
            running += weights[part];
            double exact = total * (running / sum), nearest = Math.Round(exact);
            cuts[part] = (long)(Math.Abs(exact - nearest) < RoundingError ? nearest : Math.Floor(exact + uniform));
        }

        if (cuts.Length > 0)
        {
            cuts[^1] = total;
        }

        return cuts;
    }

    private static long[] LargestRemainders(long total, double[] shares, long[]? caps)
    {
        long[] counts = [.. shares.Select(share => (long)share)];
        IEnumerable<int> open = Enumerable.Range(0, shares.Length).Where(place => counts[place] < (caps?[place] ?? long.MaxValue));
        foreach (int place in open.OrderByDescending(place => shares[place] - counts[place]).Take((int)(total - counts.Sum())).ToArray())
        {
            counts[place]++;
        }

        return counts;
    }
}
