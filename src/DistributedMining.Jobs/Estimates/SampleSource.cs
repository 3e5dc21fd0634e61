using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>A sample that is ready to be read.</summary>
/// <param name="Input">The aggregation's input, as a pipeline over the sample's rows.</param>
/// <param name="Files">Those rows.</param>
/// <param name="Design">Null for the synopsis's sample.</param>
internal sealed record OpenSample(Relation Input, SampledRows Files, SamplingDesign? Design);

/// <summary>Samples of an aggregation's input, one for each level of <see cref="SampleScale"/>.</summary>
internal abstract class SampleSource(EstimateContext context, SampleJoins joins)
{
    // For each row of a large table: to join all of it, and to test its key.
    private const double ToJoin = 2, ToTestKey = 0.7;

    public SampleJoins Joins => joins;

    public StoredTable Table => joins.Fact.Table;

    /// <summary>The level of the pilot.</summary>
    public abstract int FirstLevel { get; }

    public abstract int LastLevel { get; }

    /// <summary>The work of the joins with large tables in an exact answer, as <see cref="QueryWork"/> counts it.</summary>
    public virtual double JoinWork => ToJoin * joins.LargeRows;

    /// <summary>Whether the samples are of the fact table's own rows, so that its synopsis describes them.</summary>
    public virtual bool IsOfFactTable => true;

    /// <summary>Whether it was given up because a row has several partners.</summary>
    public bool FoundSeveralPartners { get; private set; }

    protected EstimateContext Context => context;

    public virtual long RowsAt(int level) => (long)(SampleScale.ThresholdOf(level) * Table.RowCount);

    /// <summary>The work of the joins with large tables for a sample.</summary>
    public virtual double JoinWorkAt(int level) => ToTestKey * joins.LargeRows;

    /// <summary>Null if there can be no estimate.</summary>
    public abstract Task<OpenSample?> OpenAsync(int level);

    protected async Task<OpenSample?> JoinAsync(SampledRows files, SamplingDesign? design)
    {
        // Large tables add a pass each, for the keys.
        files = joins.Large is [] || design is not null || joins.Fact.Filter == Expr.True ? files
            : await files.NarrowAsync(context.Job, joins.Fact.Filter);
        Relation? input = await joins.ForAsync(files);

        // The partners of a row are drawn together, which a design with clusters allows for.
        FoundSeveralPartners = input is not null && design is not { Clusters.Length: > 0 } && !SampleJoins.FindsOnePartner(input);
        return input is null ? context.Decline<OpenSample>("the sampled rows have too many partners", "Filter the joined table.")
            : FoundSeveralPartners ? context.Decline<OpenSample>(
                "its join does not look up at most one row", "Join on a key that is unique in the other table.")
            : new OpenSample(input, files, design);
    }
}

/// <summary>The prefixes of the synopsis's sample, up to a number of rows.</summary>
internal sealed class StoredSample(EstimateContext context, SampleJoins joins, Synopsis synopsis, long maxRows)
    : SampleSource(context, joins)
{
    public const int PilotRows = 24_000;

    public Synopsis Synopsis => synopsis;

    /// <summary>Every round scans the large tables, so with those a larger pilot costs less than a further round.</summary>
    public override int FirstLevel => synopsis.LevelNear(Math.Min(
        Math.Max(Math.Max(PilotRows, Joins.LargeRows / 50), Math.Min(Joins.LargeRows / 4, (long)(Joins.ExpectedShare * Table.RowCount))),
        maxRows));

    public override int LastLevel { get; } = synopsis.LevelNear(maxRows);

    public override long RowsAt(int level) => synopsis.RowsAt(level);

    public override Task<OpenSample?> OpenAsync(int level) =>
        JoinAsync(new SampledRows(synopsis.PartsAt(level, Table), synopsis.Design.Columns), null);
}

/// <summary>Blocks of the table itself. They serve where no stored sample does.</summary>
internal sealed class BlockSample(EstimateContext context, SampleJoins joins) : SampleSource(context, joins)
{
    public const int MinTableRows = 10 * PilotBlocks * BlockRows;

    private const int BlockRows = 1024, PilotBlocks = 80;
    private const double MaxShare = 0.25;

    public override int FirstLevel => SampleScale.LevelOf((double)PilotBlocks * BlockRows / Table.RowCount);

    public override int LastLevel => SampleScale.LevelOf(MaxShare);

    /// <summary>Given how many were drawn, the blocks are a simple random sample, whose size adds nothing to the error.</summary>
    public static SamplingDesign DesignOf(long drawn, long all)
    {
        double weight = (double)all / drawn;
        return new SamplingDesign(Expr.Double(weight), weight)
        {
            Clusters = [Expr.Column(PickedBlock.NumberColumn, DataType.Integer)],
            Draws = new Frame(_ => new IntegerColumn([0]), 1).Materialize([Expr.Integer(drawn), Expr.Double(drawn * (1 - (1 / weight)))]),
        };
    }

    public override Task<OpenSample?> OpenAsync(int level)
    {
        var files = SampledRows.OfBlocks(Table, BlockRows, SampleScale.ThresholdOf(level), Context.Job.Seed);
        return JoinAsync(files, DesignOf(
            Math.Max(1, files.Parts.Sum(part => (long)part.Blocks!.Length)),
            Table.Shards.Sum(shard => (shard.Rows + BlockRows - 1L) / BlockRows)));
    }
}
