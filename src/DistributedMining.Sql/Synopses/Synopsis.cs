using DistributedMining.Core.Serialization;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>A segment of sampled rows in order of level: the sampled columns, then the weight code.</summary>
/// <param name="File">The segment.</param>
/// <param name="FirstLevel">The level of its first row.</param>
/// <param name="Ends">The number of its rows up to each level from that one on.</param>
[Stored("SamplePiece")]
internal sealed record SamplePiece([Stored("File")] SegmentFile File, [Stored("FirstLevel")] int FirstLevel, [Stored("Ends")] int[] Ends)
{
    public int RowsAt(int level) => level < FirstLevel ? 0 : Ends[Math.Min(level - FirstLevel, Ends.Length - 1)];
}

/// <summary>
/// The sample of some consecutive shards. Past its last level, which is -1 if it has no pieces, the shards are read whole.
/// </summary>
[Stored("SampleRun")]
internal sealed record SampleRun(
    [Stored("FirstShard")] int FirstShard,
    [Stored("ShardCount")] int ShardCount,
    [Stored("Rows")] long Rows,
    [Stored("LastLevel")] int LastLevel,
    [Stored("Pieces")] SamplePiece[] Pieces)
{
    /// <summary>
    /// The origins whose sampled rows no longer count, since their shards have changed. A piece's last column holds each row's origin.
    /// Null if the pieces have no such column.
    /// </summary>
    [Stored("Retired")]
    public int[]? Retired { get; init; }

    /// <summary>The origin of each shard; null while that is its place in the run.</summary>
    [Stored("Origins")]
    public int[]? Origins { get; init; }

    /// <summary>It counts retired rows too, as they are read.</summary>
    public long RowsAt(int level) => level > LastLevel ? Rows : Pieces.Sum(piece => (long)piece.RowsAt(level));
}

/// <summary>Neighbouring rows of a shard that were drawn together.</summary>
/// <param name="Number">Tells it from the table's other blocks. One that spans shards has it in each.</param>
/// <param name="Start">Its first row in the shard.</param>
/// <param name="Length">Its rows there.</param>
internal readonly record struct PickedBlock(long Number, int Start, int Length)
{
    /// <summary>The position, in a frame of such rows, of the numbers of their blocks.</summary>
    public const int NumberColumn = -2;
}

/// <summary>The first rows of a sample's piece, or else a shard of the table.</summary>
internal sealed record SamplePart(SegmentFile File, int Rows, bool IsShard, int[]? Retired = null) : IShardInput
{
    public string Key => File.Key;

    /// <summary>Set if only these rows of the shard are read.</summary>
    public PickedBlock[]? Blocks { get; init; }

    /// <summary>Set if the others of its rows fail the query's filter.</summary>
    public int[]? Passing { get; init; }

    public static SamplePart Of(Shard shard) => new(shard.File, shard.Rows, IsShard: true);
}

/// <summary>
/// What is kept beside a table to answer queries without reading it. It is stored by field name, with its tallies' layout.
/// </summary>
[Stored("Synopsis")]
internal sealed record Synopsis(
    [Stored("Design")] SynopsisDesign Design,
    [Stored("Tally")] TableTally Tally,
    [Stored("Damping")] int Damping,
    [Stored("Runs")] SampleRun[] Runs)
{
    [NonSerialized]
    private Aggregator?[]? layouts;

    /// <summary>The position, in a frame of sampled rows, of their weight codes.</summary>
    public static int WeightColumn => -1;

    /// <summary>
    /// How often rows have changed since it was built. Each time its later draws get another seed, as row numbers have moved.
    /// </summary>
    [Stored("Changes", Default = 0)]
    public int Changes { get; init; }

    public IEnumerable<SegmentFile> Files => Runs.SelectMany(run => run.Pieces).Select(piece => piece.File);

    public long SampleRows => Files.Sum(file => (long)file.Rows);

    /// <summary>The last level that the oldest and largest run holds.</summary>
    public int LastLevel => Runs[0].LastLevel;

    /// <summary>The synopsis with its pieces as a manifest describes them. In format version 1 its own list has no fingerprints.</summary>
    public Synopsis WithFiles(IEnumerable<SegmentFile> named)
    {
        Dictionary<string, SegmentFile> files = named.ToDictionary(file => file.Key);
        SamplePiece Named(SamplePiece piece) => piece with { File = files.GetValueOrDefault(piece.File.Key, piece.File) };
        return this with { Runs = [.. Runs.Select(run => run with { Pieces = [.. run.Pieces.Select(Named)] })] };
    }

    public Synopsis With(TableTally tally, SampleRun[] runs) => new(Design, tally, Damping, runs) { Changes = Changes };

    public long RowsAt(int level) => Runs.Sum(run => run.RowsAt(level));

    /// <summary>The level whose sample is nearest to a size, among those that are stored.</summary>
    public int LevelNear(double rows)
    {
        int below = Math.Clamp(SampleScale.LastLevelWithin(rows, level => RowsAt(level)), 0, Math.Max(0, LastLevel));
        return below < LastLevel && RowsAt(below + 1) - rows < rows - RowsAt(below) ? below + 1 : below;
    }

    public SamplePart[] PartsAt(int level, StoredTable table) => [.. Runs.SelectMany(run => level > run.LastLevel
        ? table.ShardsFrom(run.FirstShard).Take(run.ShardCount).Select(SamplePart.Of)
        : run.Pieces.Select(piece => new SamplePart(piece.File, piece.RowsAt(level), IsShard: false, run.Retired))).Where(part =>
            part.Rows > 0)];

    /// <summary>The columns of the whole table's totals that hold a measure's least and greatest value.</summary>
    public static (int Min, int Max)? PlacesOfExtremes(Expr value, Aggregator totals) =>
        new Aggregator([], [Aggregates.Of(Aggregates.Min, value), Aggregates.Of(Aggregates.Max, value)]).FindStateIn(totals)
            is [_, _, var min, _, var max] ? (min, max) : null;

    /// <summary>The least and the greatest value of a measure, as literals; null for any other column, or one of NULLs.</summary>
    public (Expr Min, Expr Max)? RangeOf(int column, Schema schema)
    {
        Expr value = Expr.Column(column, schema[column]);
        return PlacesOfExtremes(value, LayoutOf(0, schema)) is var (min, max) && At(min) is { IsNullLiteral: false } least
            ? (least, At(max))
            : null;

        Expr At(int place) => new Frame(Tally.Strata[0].State!).Literals(Expr.Column(place, value.Type))[0];
    }

    /// <summary>
    /// A way to compute an aggregation exactly from one stratum's totals, if it decides which rows count and their keys, and has what the
    /// aggregates need. Keys and aggregates are over the pipeline's own columns.
    /// </summary>
    public StratumAnswer? FindAnswer(Pipeline pipeline, Expr[] keys, Expr[] aggregates, Schema schema)
    {
        Expr[] deciding = [.. (pipeline with { Outputs = keys }).Expressions];
        bool plain = !aggregates.Any(aggregate => aggregate.IsDistinct || Aggregates.IsQuantile(aggregate));
        bool ignoresRepeats = aggregates.All(aggregate => aggregate.IsDistinct || aggregate.Name is Aggregates.Min or Aggregates.Max);
        foreach ((int index, Stratum stratum) in Tally.Strata.Index().Where(each => deciding.All(value => each.Item.Decides(value, schema)))
            .OrderBy(each => each.Item.ValueCount))
        {
            if (plain && new StratumStates(stratum, LayoutOf(index, schema), schema).Of(new Aggregator(keys, aggregates)) is { } state)
            {
                return new StratumAnswer(stratum, pipeline with { Outputs = [.. keys, .. state] }, IsState: true);
            }

            if (ignoresRepeats && aggregates.All(aggregate => stratum.Decides(aggregate, schema)))
            {
                return new StratumAnswer(stratum, pipeline, IsState: false);
            }
        }

        return null;
    }

    /// <summary>The level from which the sample should hold every row of a stratum's value with so many rows.</summary>
    public int LevelHolding(Stratum stratum, long rows) => SampleScale.LevelOf(
        1 / SampleScale.WeightOf(Math.Max(0, SampleScale.CodeOf((double)Tally.RowCount / stratum.ValueCount / rows) - Damping)));

    /// <summary>About the mean size of a measure's values; null for any other column.</summary>
    public double? UsualSizeOf(int column) => Array.FindIndex(Design.Measures, measure => measure.Column == column) is int at and >= 0
        ? Math.Abs(Design.Measures[at].Center) + (Tally.Distances[at].Sum / Tally.RowCount)
        : null;

    private Aggregator LayoutOf(int stratum, Schema schema) =>
        LazyInitializer.EnsureInitialized(
            ref layouts, () => new Aggregator?[Tally.Strata.Length])[stratum] ??= TableTally.Start(Tally.Strata[stratum], schema, Design);
}

/// <summary>
/// A pipeline over a stratum's frame. It gives the aggregation's state, or else rows that stand for the table's but for repeats.
/// </summary>
internal sealed record StratumAnswer(Stratum Stratum, Pipeline Pipeline, bool IsState);
