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
/// its pairs. The commonest keys are always taken. A key's pairs grow with the square of its rows, so even a few dozen rows count, and a
/// sample would miss them. They are found by counting all rows in buckets of the hash.
/// </summary>
internal sealed class KeySample : SampleSource
{
    private const int PilotRows = 50_000, Buckets = 1 << 16, DeviationsOfCommon = 5;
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
                is not { } key)
        {
            return context.Decline<KeySample>(
                "its rows have several partners, and it is not one inner join of two large tables on a column",
                "Join on a key that is unique in the other table.");
        }

        (List<Expr> Buckets, double Share)[] sides =
            [await FindCommonAsync(context, join.Left, pair.Left), await FindCommonAsync(context, join.Right, pair.Right)];
        context.Notes.Add($"Both tables are sampled by {pair.Left}, with all rows of its commonest values.");
        return sides.Any(side => side.Share > MaxCommonShare)
            ? context.Decline<KeySample>("a few keys make up much of its join", "Aggregate each table by the key before joining them.")
            : new KeySample(context, joins, aggregation, key, new ValueSet([.. sides.SelectMany(side => side.Buckets)]));
    }

    public override double JoinWorkAt(int level) => JoinWork * ((ToHash / ToShuffle) + (2 * SampleScale.ThresholdOf(level)));

    public override async Task<OpenSample?> OpenAsync(int level)
    {
        (double chance, JoinPlan join) = (SampleScale.ThresholdOf(level), Joins.Large[0]);
        Expr threshold = Expr.Integer((long)Math.ScaleB(chance, ValueHashes.MaxBits));
        Plan Drawn(Plan side, Expr value)
        {
            Expr isDrawn = Expr.Call("<", ValueHashes.Of(value, Context.Job.Seed), threshold);
            return Plans.Where(side, common.Count == 0 ? isDrawn : Expr.Or(isDrawn, Expr.In(BucketOf(value, Context), common)));
        }

        Plan pairs =
            Joins.Fact.With(join, join with { Left = Drawn(join.Left, join.Keys[0].Left), Right = Drawn(join.Right, join.Keys[0].Right) });
        int[] read = Expr.ColumnsOf([key, .. aggregation.Keys, .. aggregation.Aggregates]);
        StoredTable rows = await Context.Run.Stages.StoreAsync(
            await Context.Run.ComputeAsync(Plans.Select(pairs, [.. read.Select(column => pairs.Columns[column])])));
        Relation input = Relation.Of(rows).Place(read, pairs.Fields);
        Expr drawnBy = input.Outputs[key.Index];
        return new OpenSample(input, SampledRows.Of(rows), new SamplingDesign(
            Expr.Case(Expr.In(BucketOf(drawnBy, Context), common), Expr.Double(1), Expr.Double(1 / chance)), 1 / chance)
        {
            Clusters = [drawnBy],
        });
    }

    private static bool IsSame((Plan Source, Expr Value) one, (Plan Source, Expr Value) other) =>
        ReferenceEquals(one.Source, other.Source) && one.Value.Equals(other.Value);

    private static Expr BucketOf(Expr key, EstimateContext context) =>
        Expr.Call("%", ValueHashes.Of(key, context.Job.Seed), Expr.Integer(Buckets));

    /// <summary>The buckets that have far more rows than most, and their share of the rows.</summary>
    private static async Task<(List<Expr> Buckets, double Share)> FindCommonAsync(EstimateContext context, Plan side, Expr key)
    {
        Batch counts = await context.GatherAsync(
            new AggregatePlan(Plans.Where(side, Expr.IsPresent(key)), [BucketOf(key, context)], [Aggregates.CountRows]));
        long[] sizes = [.. Enumerable.Range(0, counts.RowCount).Select(row => counts.Columns[1].Integers![row])];
        long[] some = [.. sizes.Where((_, row) => row % ((sizes.Length / 1024) + 1) == 0).DefaultIfEmpty(0).Order()];
        double median = some[some.Length / 2], deviation = (some[some.Length * 3 / 4] - some[some.Length / 4]) / 1.35;
        double least = median + (DeviationsOfCommon * Math.Max(deviation, Math.Sqrt(median)));
        int[] rows = [.. Enumerable.Range(0, sizes.Length).Where(row => sizes[row] > least)];
        return (
            new Frame(counts.Take(rows)).Literals(Expr.Column(0, counts.Schema[0])),
            rows.Sum(row => sizes[row]) / Math.Max(1.0, sizes.Sum()));
    }
}
