using DistributedMining.Core;
using DistributedMining.Core.Features;

namespace DistributedMining.Jobs.Models;

/// <summary>The limits of the models that hold the points of their own rows.</summary>
internal static class PointModels
{
    private const long MaxUnsavedValues = 250_000, MaxValues = 20_000_000;

    /// <summary>Whether the result gets the model. It fails at once if one that is to be saved would be too large.</summary>
    public static bool IsWanted(PointTable table, string? save) => (table.Count * table.Dimension) switch
    {
        <= MaxUnsavedValues => true,
        <= MaxValues => save is not null,
        _ => save is null ? false : throw MiningException.Limit(
            $"This model holds its rows' points, and {Display.Count(table.Count, "row")} of {table.Dimension} features pass the limit of "
            + $"{Display.Whole(MaxValues)} values. Leave out `Save`, or fit it to a sample."),
    };

    /// <summary>All of a table's points, on the coordinator.</summary>
    public static Task<PointSample> ReadAsync(JobContext job, PointTable table) => job.ComputeAsync(context =>
    {
        context.Reserve(table.Count * ((8L * table.Dimension) + 16));
        return PointSample.ReadAll(job.Source.Shards.Select(context.Open), table.Space, (int)table.Count);
    });
}
