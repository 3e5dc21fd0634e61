using DistributedMining.Jobs.Queries;
using DistributedMining.Sql;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Estimates;

/// <summary>Reads from the table itself what a sample can't give: small groups, and the extremes of large ones.</summary>
internal sealed class ExactReads(EstimateContext context, SampleRounds rounds)
{
    private AggregatePlan Aggregation => rounds.Plan.Query.Aggregation;

    private FactTable Fact => rounds.Source.Joins.Fact;

    /// <summary>Whether it is a least or a greatest value that a scan can find by a range test.</summary>
    public static bool IsExtreme(Expr aggregate) => aggregate.Name is Aggregates.Min or Aggregates.Max
        && (aggregate.IsNumeric || aggregate.ToField("").Type is ColumnType.Date or ColumnType.Timestamp);

    /// <summary>The rows of the blocks that may hold some groups, or any group.</summary>
    public async Task<long> CountLocatedAsync(Batch? keys) => FactTable.Of(InputOf(keys))!.Filter is { Conjuncts: [_, ..] } filter
        ? (await BlockSurvey.OfAsync(context.Job, Fact.Table, filter)).Rows
        : Fact.Table.RowCount;

    /// <summary>Those that exist of some groups.</summary>
    public async Task<Batch> ReadAsync(Batch keys)
    {
        Batch found = await context.GatherAsync(Aggregation with { Input = InputOf(keys) });
        return found.Take(GroupKeys.Matching(found, keys, keys.Schema.Count));
    }

    /// <summary>All groups but some; null if they are too many to be held.</summary>
    public async Task<Batch?> ReadOthersAsync(Batch keys)
    {
        JoinKey[] pairs =
            [.. Aggregation.Keys.Zip(Expr.ColumnsFor(keys.Schema.Fields), (key, column) => new JoinKey(key, column, MatchesNulls: true))];
        var others = new JoinPlan(Aggregation.Input, new RowsPlan("estimated groups", keys), JoinKind.Anti, pairs, Expr.True);
        Relation groups = await context.Run.ComputeAsync(Aggregation with { Input = others });
        return groups.SourceRows > SampleRounds.MaxGroups ? null : await context.Run.Stages.GatherAsync(groups);
    }

    /// <summary>
    /// The groups with the values of a MIN or a MAX. No group's extreme falls short of the sample's, so a scan looks only beyond those.
    /// </summary>
    /// <param name="groups">Those that were read exactly have their values already.</param>
    /// <param name="column">The aggregate.</param>
    /// <param name="wanted">The groups that need a value.</param>
    public async Task<CombinedEstimates> WithExtremesAsync(CombinedEstimates groups, int column, int[] wanted)
    {
        (Expr[] keys, OpenSample sample) = (Aggregation.Keys, rounds.Largest!);
        Expr extreme = Aggregation.Aggregates[column - keys.Length];
        Column ValuesIn(Batch found) => found.Columns[^1].Take(GroupKeys.Find(groups.Groups, found, keys.Length));
        Column sampled = ValuesIn((await sample.Files.AggregateAsync(
            context.Job,
            new AggregateStep(sample.Input.Pipeline, sample.Input.Select(keys).Outputs, sample.Input.Select([extreme]).Outputs)))[0]);
        int[] open = [.. wanted.Where(group => !groups.IsExact(group))];
        Column scanned = open is [] ? sampled : ValuesIn(await context.GatherAsync(
            new AggregatePlan(Plans.Where(Aggregation.Input, Beyond(extreme, sampled.Take(open))), keys, [extreme])));

        // A group that the sample holds whole has its extreme there.
        (var schema, int count) = (Expr.SchemaOf([extreme]), groups.Groups.RowCount);
        Column[] choices = [groups.Groups.Columns[column], sampled, scanned];
        int ChoiceOf(int group) => !groups.IsExact(group) ? 2 : choices[0].IsNull(group) ? 1 : 0;
        return groups.With(column, Batch.Concat(schema, choices.Select(values => new Batch(schema, [values], count))).Columns[0]
            .Take([.. Enumerable.Range(0, count).Select(group => (ChoiceOf(group) * count) + group)]));
    }

    private static Expr Beyond(Expr extreme, Column sampled)
    {
        bool isMax = extreme.Name == Aggregates.Max;
        Expr column = Expr.Column(0, sampled.Type);
        var nearest = new Aggregator([], [Aggregates.Of(isMax ? Aggregates.Min : Aggregates.Max, column)]);
        nearest.Add(new Frame(_ => sampled, sampled.Length), Expr.True);
        return sampled.HasNulls
            ? Expr.True
            : Expr.Call(isMax ? ">=" : "<=", extreme.Arguments[0], new Frame(nearest.Result()).Literals(column)[0]);
    }

    private Plan InputOf(Batch? keys) => keys is null
        ? Fact.Input
        : Narrowed(rounds.Census?.Locate(keys) ?? Expr.True, GroupKeys.Condition(Aggregation.Keys, keys));

    /// <summary>A key that is a column of the table is tested only once.</summary>
    private Plan Narrowed(Expr located, Expr wanted)
    {
        bool IsLocated(Expr term) => term.Kind == ExprKind.In && Plans.Trace(Fact.Input, term) is var (source, traced)
            && ReferenceEquals(source, Fact.Scan) && located.Conjuncts.Contains(traced);
        return Plans.Where(Fact.Where(Expr.And(located.Conjuncts.Distinct())), Expr.And(wanted.Conjuncts.Where(term => !IsLocated(term))));
    }
}
