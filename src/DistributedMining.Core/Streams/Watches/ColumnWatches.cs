using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams.Watches;

/// <summary>What a watch has found, before it is given its column's name.</summary>
internal readonly record struct Finding(long Row, long SinceRow, ChangeKind Kind, object? Before, object? After);

/// <summary>Takes the watches' findings.</summary>
/// <param name="rowsToAccept">After so many rows of a change, its values count as normal.</param>
internal sealed class WatchLog(long rowsToAccept)
{
    public long RowsToAccept => rowsToAccept;

    /// <summary>Whether a change may ever count as normal, as it may not against a reference.</summary>
    public bool Adapts => rowsToAccept < long.MaxValue;

    /// <summary>The rows of the stream before those at hand.</summary>
    public long FirstRow { get; set; }

    public string Column { get; set; } = "";

    public List<StreamChange> Changes { get; } = [];

    public void Add(Finding found) =>
        Changes.Add(new StreamChange(found.Row, found.SinceRow, found.Kind, null, Column) { Before = found.Before, After = found.After });
}

/// <summary>Watches each column of a stream by itself, on every row, whatever the clusters are doing.</summary>
/// <param name="columns">The watches.</param>
/// <param name="rowsToAccept">As <see cref="WatchLog"/> takes it.</param>
[Stored("ColumnWatches")]
internal sealed class ColumnWatches([Stored("columns")] ColumnWatch[] columns, [Stored("rowsToAccept")] long rowsToAccept)
{
    /// <summary>After each block, the window of the last two is judged.</summary>
    public const int BlockRows = 50, WindowRows = 2 * BlockRows;

    private const int MaxColumns = 500;

    /// <summary>Sets the bounds from normal rows, in their order.</summary>
    /// <param name="normal">The reference, or the warm-up.</param>
    /// <param name="options">The stream's.</param>
    public static ColumnWatches Of(StreamRows normal, StreamOptions options)
    {
        Batch rows = normal.ToBatch();
        HashSet<int> skipped = [.. (options.Exclude ?? []).SelectMany(pattern => Matches(rows.Schema, pattern))];
        skipped.Add(options.TimeColumn is null ? -1 : rows.Schema.IndexOf(options.TimeColumn));
        HashSet<string> categories = [.. FeatureKinds.Parse(options.Encode).Where(each => each.Kind == FeatureKind.Category)
            .Select(each => Names.Fold(each.Column))];
        ColumnWatch[] watches = [.. Enumerable.Range(0, rows.Schema.Count).Except(skipped).Take(MaxColumns).Select(column => ColumnWatch.Of(
            rows.Schema[column], rows.Columns[column], isFeature: column < normal.Features.Length,
            isCategory: categories.Contains(Names.Fold(rows.Schema[column].Name))))];
        return new ColumnWatches(watches, options.HasReference ? long.MaxValue : options.WarmupRows);
    }

    /// <summary>The changes in some rows, in the order in which they are found.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="firstRow">How many the stream had before.</param>
    public List<StreamChange> Add(StreamRows rows, long firstRow)
    {
        (Batch batch, var log) = (rows.ToBatch(), new WatchLog(rowsToAccept));
        foreach (ColumnWatch watch in columns)
        {
            watch.Add(batch.Schema.IndexOf(watch.Name) is int column and >= 0 ? batch.Columns[column] : null, rows.Count, firstRow, log);
        }

        return [.. log.Changes.OrderBy(change => change.Row)];
    }

    /// <summary>A later feed need not have the columns that are excluded.</summary>
    private static int[] Matches(Schema schema, string pattern)
    {
        try
        {
            return schema.Match([pattern]);
        }
        catch (MiningException)
        {
            return [];
        }
    }
}
