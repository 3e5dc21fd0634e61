using DistributedMining.Sql;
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

    /// <summary>Gives the keys, then the aggregates.</summary>
    public async Task<Relation> RunAsync(Relation input, Expr[] keys, Expr[] aggregates)
    {
        if (await FindAnswerAsync(input, keys, aggregates) is { } answer)
        {
            var totals = new Relation(null, answer.Stratum.ToFrame, answer.Stratum.ValueCount, answer.Pipeline);
            return answer.IsState ? await MergeAsync(totals, keys, aggregates) : await RunAsync(totals, keys, aggregates);
        }

        var kinds = aggregates.Index().GroupBy(each =>
            (Value: NeedsValues(each.Item) ? each.Item.Arguments[0] : null, each.Item.IsDistinct)).ToArray();
        if (kinds.All(kind => kind.Key.Value is null))
        {
            var step = new AggregateStep(input.Pipeline, input.Select(keys).Outputs, input.Select(aggregates).Outputs);
            Schema result = Expr.SchemaOf([.. keys, .. aggregates]);
            return await stages.MapReduceAsync(input, step, keys.Length, new MergeStep(keys, aggregates), result);
        }

        // Each part gives some aggregates for the groups, and NULL for the others.
        Field[] fields = Expr.SchemaOf([.. keys, .. aggregates]).Fields;
        List<Relation> parts = [];
        foreach (var kind in kinds)
        {
            Expr[] own = [.. kind.Select(each => each.Item)];
            Relation[] results = kind.Key.Value is not { } value ? [await RunAsync(input, keys, own)]
                : kind.Key.IsDistinct ? [await DistinctAsync(input, keys, value, own)]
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
        input.Table is { } table && synopses is not null && await synopses.FindAsync(table) is { } synopsis
            ? synopsis.FindAnswer(input.Pipeline, input.Select(keys).Outputs, input.Select(aggregates).Outputs, table.Schema)
            : null;

    private static bool NeedsValues(Expr aggregate) => aggregate.IsDistinct || Aggregates.IsQuantile(aggregate);

    private Task<Relation> MergeAsync(Relation states, Expr[] keys, Expr[] aggregates) =>
        stages.ReduceAsync(states, keys.Length, new MergeStep(keys, aggregates), Expr.SchemaOf([.. keys, .. aggregates]));

    private async Task<Relation> DistinctAsync(Relation input, Expr[] keys, Expr value, Expr[] aggregates)
    {
        Relation pairs = await RunAsync(input, [.. keys, value], []);
        Expr[] columns = pairs.Columns;
        return await RunAsync(pairs, columns[..^1], [.. aggregates.Select(aggregate => Expr.Aggregate(
            aggregate.Name, aggregate.Type,
            [.. aggregate.Arguments.Select(argument => argument.Equals(value) && !IsShare(aggregate, argument) ? columns[^1] : argument)])
            with { Place = aggregate.Place })]);

        static bool IsShare(Expr aggregate, Expr argument) =>
            Aggregates.IsQuantile(aggregate) && ReferenceEquals(argument, aggregate.Arguments[1]);
    }
}
