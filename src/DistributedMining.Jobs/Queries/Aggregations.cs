using DistributedMining.Core;
using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Synopses;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Computes aggregates exactly. DISTINCT ones and quantiles need the values themselves, and each argument gets passes of its own.
/// </summary>
/// <param name="stages">Runs the steps.</param>
/// <param name="synopses">Totals that may stand in for a table's rows; null if every row must be read.</param>
internal sealed class Aggregations(Stages stages, SynopsisStore? synopses)
{
    public Stages Stages => stages;

    /// <summary>Whether an aggregate is computed in one pass, by merging states.</summary>
    public static bool HasState(Expr aggregate) => !NeedsValues(aggregate) && !Aggregates.NeedsEveryRow(aggregate);

    /// <summary>Gives the keys, then the aggregates. The groups that a pushdown rules out may be left out.</summary>
    public async Task<Relation> RunAsync(Relation input, Expr[] keys, Expr[] aggregates, Pushdown? pushdown = null)
    {
        if (input.Join is not null)
        {
            var step = new AggregateStep(input.Pipeline, input.Select(keys).Outputs, input.Select(aggregates).Outputs);
            return await MergeAsync(await stages.MapAsync(input, step), keys, aggregates, pushdown);
        }

        if (await FindAnswerAsync(input, keys, aggregates) is { } answer)
        {
            var totals = new Relation(null, answer.Stratum.ToFrame, answer.Stratum.ValueCount, answer.Pipeline);
            try
            {
                return answer.IsState ? await MergeAsync(totals, keys, aggregates) : await RunAsync(totals, keys, aggregates);
            }
            catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
            {
                // A value times its count may overflow where a sum of 128 bits does not. A real mistake comes up again in the scan.
            }
        }

        var kinds = aggregates.Index().GroupBy(each =>
            (Value: Aggregates.NeedsEveryRow(each.Item) ? each.Item : NeedsValues(each.Item) ? each.Item.Arguments[0] : null,
                each.Item.IsDistinct)).ToArray();
        if (kinds.All(kind => kind.Key.Value is null))
        {
            return await GroupAsync(input, keys, aggregates, [pushdown?.ToStep(Expr.SchemaOf([.. keys, .. aggregates]))]);
        }

        // Each part gives some aggregates for the groups, and NULL for the others.
        Field[] fields = Expr.SchemaOf([.. keys, .. aggregates]).Fields;
        List<Relation> parts = [];
        foreach (var kind in kinds)
        {
            Expr[] own = [.. kind.Select(each => each.Item)];
            Relation[] results = kind.Key.Value is not { } value ? [await RunAsync(input, keys, own)]
                : value.Name == Aggregates.Mode && value.Kind == ExprKind.Aggregate ? [await ModeAsync(input, keys, value.Arguments[0])]
                : value.Kind == ExprKind.Aggregate ? [await OrderedAsync(input, keys, value)]
                : kind.Key.IsDistinct ? [await DistinctAsync(input, keys, value, own, kinds.Length == 1 ? pushdown : null)]
                : await new QuantileSearch(this, input.Select([.. keys, value]), own).RunAsync();
            int[] places = [.. Enumerable.Range(0, keys.Length), .. kind.Select(each => keys.Length + each.Index)];
            parts.AddRange(results.Select(result => result.Place(places, fields)));
        }

        Expr[] columns = Expr.ColumnsFor(fields);
        return parts is [var only] ? only
            : await RunAsync(await stages.UniteAsync(parts), columns[..keys.Length],
                [.. columns[keys.Length..].Select(column => Aggregates.Of(Aggregates.First, column))]);
    }

    /// <summary>A way to compute the aggregation from a synopsis's totals, if there is one.</summary>
    public async Task<StratumAnswer?> FindAnswerAsync(Relation input, Expr[] keys, Expr[] aggregates) =>
        input.Table is { } table && synopses is not null && !aggregates.Any(Aggregates.NeedsEveryRow)
        && !input.Pipeline.Columns.Contains(Frame.RowNumberColumn) && await synopses.FindAsync(table) is { } synopsis
            ? synopsis.FindAnswer(input.Pipeline, input.Select(keys).Outputs, input.Select(aggregates).Outputs, table.Schema)
            : null;

    private static bool NeedsValues(Expr aggregate) => aggregate.IsDistinct || Aggregates.IsQuantile(aggregate);

    /// <summary>Hash aggregation, in each shard first if that leaves fewer rows to shuffle.</summary>
    /// <param name="input">The rows.</param>
    /// <param name="keys">The keys.</param>
    /// <param name="aggregates">The aggregates.</param>
    /// <param name="next">Steps that the groups go on through.</param>
    /// <param name="together">So many first keys decide which groups meet in a task, and the rows' working memory. By default, all.</param>
    private async Task<Relation> GroupAsync(
        Relation input, Expr[] keys, Expr[] aggregates, MapStep?[] next, (int KeyCount, long? WorkingBytes)? together = null)
    {
        MapStep map;
        ReduceStep reduce;
        if (await KeysRarelyRepeatAsync(input.Select(keys)))
        {
            Expr[] arguments = [.. aggregates.SelectMany(each => each.Arguments).Where(argument => !argument.IsLiteral).Distinct()];
            input = input.Select([.. keys, .. arguments]);
            Expr[] columns = input.Columns;
            Expr Shuffled(Expr argument) => argument.IsLiteral ? argument : columns[keys.Length + Array.IndexOf(arguments, argument)];
            map = new ProjectStep(input.Pipeline);
            reduce = new GroupStep(
                columns[..keys.Length], [.. aggregates.Select(each => each.WithArguments([.. each.Arguments.Select(Shuffled)]))]);
        }
        else
        {
            map = new AggregateStep(input.Pipeline, input.Select(keys).Outputs, input.Select(aggregates).Outputs);
            reduce = new MergeStep(keys, aggregates);
        }

        return await stages.MapReduceAsync(
            input, map, together?.KeyCount ?? keys.Length, next.Aggregate(reduce, (steps, step) => steps.Then(step)),
            next.OfType<MapStep>().LastOrDefault()?.Schema ?? Expr.SchemaOf([.. keys, .. aggregates]), together?.WorkingBytes);
    }

    /// <summary>Judged by the first shard of a table that is too large for its groups to be held.</summary>
    private async Task<bool> KeysRarelyRepeatAsync(Relation keys) =>
        keys is { Table: { } table, Outputs: [_, ..], Pipeline.Lookups: [] } && table.RowCount > stages.HeldBytes / sizeof(long)
        && await stages.Job.ComputeAsync(context =>
            GroupStep.Suits(context.OpenFrame(table.Shards[0]), keys.Pipeline, new MemoryReservation(context)));

    private Task<Relation> MergeAsync(Relation states, Expr[] keys, Expr[] aggregates, Pushdown? pushdown = null)
    {
        Schema result = Expr.SchemaOf([.. keys, .. aggregates]);
        return stages.ReduceAsync(states, keys.Length, new MergeStep(keys, aggregates).Then(pushdown?.ToStep(result)), result);
    }

    private Task<Relation> OrderedAsync(Relation input, Expr[] keys, Expr aggregate)
    {
        Relation rows = input.Select([.. keys, .. OrderedArguments.Of(aggregate).Values]);
        var step = new OrderedStep(keys.Length, aggregate);
        MapStep map = aggregate.Name == Aggregates.Joined ? new ProjectStep(rows.Pipeline) : new ShortlistStep(rows.Pipeline, step);
        return stages.MapReduceAsync(rows, map, keys.Length, step, Expr.SchemaOf([.. keys, aggregate]));
    }

    private async Task<Relation> ModeAsync(Relation input, Expr[] keys, Expr value)
    {
        Relation counts = await RunAsync(input, [.. keys, value], [Aggregates.CountRows]);
        Expr[] columns = counts.Columns;
        var commonest = new OrderedArguments(Expr.IsPresent(columns[^2]), columns[^2], [new(columns[^1], new(0, Descending: true))], "");
        return await OrderedAsync(counts, columns[..^2], commonest.ToAggregate(Aggregates.FirstInOrder, distinct: false));
    }

    private async Task<Relation> DistinctAsync(Relation input, Expr[] keys, Expr value, Expr[] aggregates, Pushdown? pushdown)
    {
        Expr[] pair = [.. keys, value];
        Schema pairs = Expr.SchemaOf(pair);
        Expr[] columns = Expr.ColumnsFor(pairs.Fields);
        Expr[] plain = [.. aggregates.Select(aggregate => Aggregates.Over(aggregate, columns[^1]))];
        if (!plain.All(HasState) || await FindAnswerAsync(input, pair, []) is not null)
        {
            return await RunAsync(await RunAsync(input, pair, []), columns[..^1], plain);
        }

        // Each task that has found distinct pairs aggregates them itself. Unless a group is large, it gets all of a group's pairs.
        var step = new AggregateStep(Pipeline.Over(pairs), columns[..^1], plain);
        if (keys.Length > 0 && await stages.SurveyAsync(input.Select(pair), keys.Length) is (false, var workingBytes)
            && !(workingBytes > stages.MaxSafelySurveyedBytes))
        {
            step = step with { Finishes = true };
            return await GroupAsync(input, pair, [], [step, pushdown?.ToStep(step.Schema)], (keys.Length, workingBytes));
        }

        return await MergeAsync(await GroupAsync(input, pair, [], [step]), columns[..^1], plain, pushdown);
    }
}
