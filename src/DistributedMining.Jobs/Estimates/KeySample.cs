using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Functions;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Estimates;

/// <summary>
/// Samples a join of two large tables by its key: both keep the rows whose key's hash is below a threshold, so a key that is drawn has all
/// its pairs. The commonest keys, which <see cref="KeyBuckets"/> finds, are always taken.
/// </summary>
internal sealed class KeySample : SampleSource
{
    private const int PilotRows = 50_000;
    private const double MaxPilotShare = 0.03, MaxShare = 0.25, MaxCommonShare = 0.25;

    // For each row of either table.
    private const double ToShuffle = 20, ToHash = 2;

    private readonly AggregatePlan aggregation;
    private readonly Expr key;
    private readonly ValueSet common;

    private KeySample(EstimateContext context, SampleJoins joins, AggregatePlan aggregation, Expr key, ValueSet common)
        : base(context, joins) => (this.aggregation, this.key, this.common) = (aggregation, key, common);

    public override int FirstLevel => SampleScale.LevelOf(Math.Min(MaxPilotShare, (double)PilotRows / Table.RowCount));

    public override int LastLevel => SampleScale.LevelOf(MaxShare);

    public override double JoinWork => ToShuffle * (Table.RowCount + Joins.LargeRows);

    public override bool IsOfFactTable => false;

    /// <summary>Null unless the input has one join of large tables, whose pairs are spread over many keys.</summary>
    public static async Task<KeySample?> OfAsync(EstimateContext context, SampleJoins joins, AggregatePlan aggregation)
    {
        if (joins.Large is not [{ Kind: JoinKind.Inner, Keys: [{ MatchesNulls: false } pair, ..] } join]
            || Array.Find(
                aggregation.Input.Columns, column => IsSame(Plans.Trace(aggregation.Input, column), Plans.Trace(join.Left, pair.Left)))
                is not { } key
            || await CountAsync(context, join.Left, pair.Left) is not { } left
            || await CountAsync(context, join.Right, pair.Right) is not { } right)
        {
            return context.Decline<KeySample>(
                "its rows have several partners, and it is not one inner join of two large tables on a column",
                "Join on a key that is unique in the other table.");
        }

        long[] common = [.. left.FindCommon().Union(right.FindCommon())];
        double commonPairs = common.Sum(bucket => (double)left.Rows[bucket] * right.Rows[bucket]);
        context.Notes.Add($"Both tables are sampled by {pair.Left}, with all rows of its commonest values.");
        return commonPairs > MaxCommonShare * (joins.Fact.Table.RowCount + joins.LargeRows)
            || new[] { left, right }.Any(side => common.Sum(bucket => side.Rows[bucket]) > MaxCommonShare * side.Rows.Sum())
            ? context.Decline<KeySample>("a few keys make up much of its join", "Aggregate each table by the key before joining them.")
            : new KeySample(context, joins, aggregation, key, ValueSet.Of(new IntegerColumn(common)));
    }

    public override double JoinWorkAt(int level) => JoinWork * ((ToHash / ToShuffle) + (2 * SampleScale.ThresholdOf(level)));

    public override async Task<OpenSample?> OpenAsync(int level)
    {
        (double chance, JoinPlan join) = (SampleScale.ThresholdOf(level), Joins.Large[0]);
        Expr threshold = Expr.Integer((long)Math.ScaleB(chance, ValueHashes.MaxBits));
        Plan Drawn(Plan side, Expr value)
        {
            Expr isDrawn = Expr.Call("<", ValueHashes.Of(value, Context.Job.Seed), threshold);
            return Plans.Where(
                side, common.Count == 0 ? isDrawn : Expr.Or(isDrawn, Expr.In(KeyBuckets.Of(value, Context.Job.Seed), common)));
        }

        Plan pairs =
            Joins.Fact.With(join, join with { Left = Drawn(join.Left, join.Keys[0].Left), Right = Drawn(join.Right, join.Keys[0].Right) });
        int[] read = Expr.ColumnsOf([key, .. aggregation.Keys, .. aggregation.Aggregates]);
        StoredTable rows = await Context.Run.Stages.StoreAsync(
            await Context.Run.ComputeAsync(Plans.Select(pairs, [.. read.Select(column => pairs.Columns[column])])));
        Relation input = Relation.Of(rows).Place(read, pairs.Fields);
        Expr drawnBy = input.Outputs[key.Index];
        return new OpenSample(input, SampledRows.Of(rows), new SamplingDesign(
            Expr.Case(Expr.In(KeyBuckets.Of(drawnBy, Context.Job.Seed), common), Expr.Double(1), Expr.Double(1 / chance)), 1 / chance)
        {
            Clusters = [drawnBy],
        });
    }

    private static bool IsSame((Plan Source, Expr Value) one, (Plan Source, Expr Value) other) =>
        ReferenceEquals(one.Source, other.Source) && one.Value.Equals(other.Value);

    /// <summary>Null if the side's rows can't be read in one pass over its table.</summary>
    private static async Task<KeyBuckets?> CountAsync(EstimateContext context, Plan side, Expr key)
    {
        Expr bucket = KeyBuckets.Of(key, context.Job.Seed);
        return await context.Run.Runner.PrepareAsync(new AggregatePlan(side, [bucket], [])) is { Table: { } table } rows
            ? await context.Job.ReduceAsync(new KeyBucketsTask(rows.Select([bucket]).Pipeline), SampledRows.Of(table).Parts)
            : null;
    }
}
