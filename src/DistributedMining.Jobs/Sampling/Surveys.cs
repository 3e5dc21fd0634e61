using DistributedMining.Core.Sampling;

namespace DistributedMining.Jobs.Sampling;

/// <summary>The passes over a table that samples and splits share.</summary>
internal static class Surveys
{
    private const double FirstDeviations = 8;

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
        KeyCounts counts = await job.ReduceAsync(new CountKeysTask(columns), job.Source.Shards) ?? new KeyCounts();
        return counts.IsOverfull
            ? throw MiningException.Limit(
                $"The columns {string.Join(", ", columns.Select(column => $"'{job.Source.Schema[column].Name}'"))} make more groups than "
                + "the limit of "
                + $"{KeyCounts.MaxKeys:N0}, or 256 MB of their values. Stratify by coarser columns, or use `Key` alone.")
            : counts.ToStrata(columns);
    }

    /// <summary>
    /// Merges the shards' reservoirs to find the last priority of each stratum's quota. <paramref name="totals"/> are the strata's sizes.
    /// </summary>
    public static async Task<Priority[]> ThresholdsAsync(
        JobContext job, PrioritySampler sampler, Strata strata, int? sizeColumn, long[] quotas, double[] totals)
    {
        for (double deviations = FirstDeviations; ; deviations *= 4)
        {
            Window[] windows = [.. quotas.Zip(totals, (quota, total) => sampler.WindowFor(quota, total, deviations))];
            Reservoir merged = await job.ReduceAsync(new ReservoirTask(sampler, strata, sizeColumn, windows), job.Source.Shards)
                ?? new Reservoir(windows);
            if (merged.Thresholds() is { } thresholds)
            {
                return thresholds;
            }
        }
    }
}
