using DistributedMining.Core.Sampling;

namespace DistributedMining.Jobs.Sampling;

/// <summary>The passes over a table that samples and splits share.</summary>
internal static class Surveys
{
    private const double FirstDeviations = 8;

    // What a stratum takes in a task, with the copies that messages and caches make.
    private const int BytesPerStratum = 512, MinStrataAtOnce = 1 << 14;

    public static int NumericColumn(Schema schema, string name, string flag) =>
        schema.Require(name) is int column && schema[column].IsNumeric
            ? column
            : throw MiningException.BadInput(
                $"{flag} needs numbers, and the column '{name}' is {schema[column].TypeName}. Choose a numeric column.");

    /// <summary>Whether a text column's dates have the day first; null if they don't show it, or disagree.</summary>
    public static async Task<bool?> DayFirstAsync(JobContext job, int column)
    {
        if (job.Source.Schema[column].Type != ColumnType.Text)
        {
            return null;
        }

        job.Phase("reading the keys", 0, 0);
        DateOrders? orders = await job.ReduceAsync(new DateOrdersTask(column), job.Source.Shards);
        return orders is null || orders.HasDayFirst == orders.HasMonthFirst ? null : orders.HasDayFirst;
    }

    public static async Task<Strata> StrataAsync(JobContext job, int[] columns)
    {
        if (columns.Length == 0)
        {
            return Strata.Whole(job.Source.RowCount);
        }

        job.Phase("counting the strata", 0, 0.3);
        int capacity = StrataAtOnce(job);
        List<Strata> counted = [];
        for (int parts = 1; counted.Count < parts;)
        {
            KeyCounts counts =
                await job.ReduceAsync(new CountKeysTask(columns, capacity, counted.Count, parts), job.Source.Shards) ?? new KeyCounts();
            counted.Add(counts.ToStrata(columns));
            if (counted.Sum(part => part.Count) > KeyCounts.MaxKeys
                || counted.Sum(part => (long)part.Keys.ByteCount) > KeyCounts.MaxKeyBytes
                || (counts.IsOverfull && (long)parts * capacity > 2 * KeyCounts.MaxKeys))
            {
                throw MiningException.Limit(
                    $"The columns {string.Join(", ", columns.Select(column => $"'{job.Source.Schema[column].Name}'"))} make more groups "
                    + $"than the limit of {KeyCounts.MaxKeys:N0}, or 256 MB of their values. "
                    + "Stratify by coarser columns, or use `Key` alone.");
            }

            if (counts.IsOverfull)
            {
                parts *= 5;
                counted.Clear();
            }
        }

        return Strata.Sorted(counted);
    }

    /// <summary>Consecutive strata, as many at a time as memory allows a task to summarise.</summary>
    public static IEnumerable<(int First, int Count)> Passes(JobContext job, int strata, int bytesEach = BytesPerStratum)
    {
        int step = StrataAtOnce(job, bytesEach);
        return Enumerable.Range(0, (strata + step - 1) / step).Select(pass => (pass * step, Math.Min(step, strata - (pass * step))));
    }

    /// <summary>
    /// Merges the shards' reservoirs to find the last priority of each stratum's quota. <paramref name="total"/> gives a stratum's size.
    /// </summary>
    public static async Task<Broadcast<Priority>> ThresholdsAsync(
        JobContext job, PrioritySampler sampler, StratumIndex strata, int? sizeColumn, long[] quotas, Func<int, double> total)
    {
        var thresholds = new Priority[quotas.Length];
        foreach ((int first, int count) in Passes(job, quotas.Length))
        {
            Priority[]? found = null;
            for (double deviations = FirstDeviations; found is null; deviations *= 4)
            {
                Window[] windows =
                    [.. Enumerable.Range(first, count).Select(stratum => sampler.WindowFor(quotas[stratum], total(stratum), deviations))];
                Reservoir? merged =
                    await job.ReduceAsync(new ReservoirTask(sampler, strata, first, sizeColumn, windows), job.Source.Shards);
                found = (merged ?? new Reservoir(windows)).Thresholds();
            }

            found.CopyTo(thresholds, first);
        }

        return job.Broadcast(thresholds);
    }

    private static int StrataAtOnce(JobContext job, int bytesEach = BytesPerStratum) =>
        (int)Math.Clamp(job.Runtime.Memory.Limit / job.Runtime.Threads / bytesEach, MinStrataAtOnce, KeyCounts.MaxKeys);
}
