using DistributedMining.Sql;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Jobs.Queries;

/// <summary>
/// Exact quantiles in bounded memory. The values of small groups are brought together and sorted. A large group's stay where they are,
/// and each round of counting narrows the range that holds a rank, until one value is left.
/// </summary>
/// <param name="aggregations">Counts the groups.</param>
/// <param name="rows">The keys, then the value.</param>
/// <param name="quantiles">The aggregates.</param>
internal sealed class QuantileSearch(Aggregations aggregations, Relation rows, Expr[] quantiles)
{
    private const int MaxLargeGroups = 512;
    private readonly Stages stages = aggregations.Stages;
    private readonly Expr[] keys = rows.Columns[..^1];
    private readonly Expr value = rows.Columns[^1];

    private Schema Result => Expr.SchemaOf([.. keys, .. quantiles]);

    /// <summary>Relations of the keys and the quantiles, which between them have each group once.</summary>
    public async Task<Relation[]> RunAsync()
    {
        Relation sizes = await MeasureAsync(withRanges: keys.Length == 0);
        Expr count = sizes.Columns[keys.Length];
        long most = rows.Table is null ? long.MaxValue : Math.Max(stages.HeldBytes / sizeof(long), rows.SourceRows / MaxLargeGroups);
        Expr isLarge = Expr.Call(">", count, Expr.Integer(most));
        Batch large = await stages.GatherAsync(sizes.Where(isLarge));
        large = large.RowCount == 0 || keys.Length == 0
            ? large
            : await stages.GatherAsync((await MeasureAsync(withRanges: true)).Where(isLarge));
        List<Relation> parts =
        [
            sizes.Where(Expr.Call("=", count, Expr.Integer(0)))
                .Select([.. sizes.Columns[..keys.Length], .. quantiles.Select(each => Expr.Null(each.Type))]),
        ];
        if (large.RowCount < sizes.SourceRows)
        {
            parts.Add(await SelectAsync(Without(large)));
        }

        return large.RowCount == 0 ? [.. parts] : [.. parts, Relation.Of(await NarrowAsync(large))];
    }

    /// <summary>Each group's keys and count of values, and perhaps its least and its greatest.</summary>
    private async Task<Relation> MeasureAsync(bool withRanges)
    {
        string[] names = withRanges ? [Aggregates.Count, Aggregates.Min, Aggregates.Max] : [Aggregates.Count];
        return await stages.MaterializeAsync(
            await aggregations.RunAsync(rows, keys, [.. names.Select(name => Aggregates.Of(name, value))]));
    }

    /// <summary>An integer travels at its own width, and becomes a double where it arrives.</summary>
    private Task<Relation> SelectAsync(Relation small)
    {
        bool isCast = small.Outputs[^1] is { Kind: ExprKind.Call, Name: "cast double", Arguments: [{ IsText: false }] };
        Expr sent = isCast ? small.Outputs[^1].Arguments[0] : small.Outputs[^1], received = Expr.Column(keys.Length, sent.Type);
        return stages.ReduceAsync(
            small with { Pipeline = small.Pipeline with { Outputs = [.. small.Outputs[..^1], sent] } }, keys.Length,
            new QuantileStep(quantiles, isCast ? small.Outputs[^1].WithArguments([received]) : received), Result);
    }

    private Relation Without(Batch groups)
    {
        Relation present = rows.Where(Expr.IsPresent(value));
        if (groups.RowCount == 0)
        {
            return present;
        }

        Relation joined = present with { Pipeline = present.Pipeline.Join(keys, groups, Expr.True, JoinKind.Anti) };
        return joined.Select(rows.Columns);
    }

    private async Task<Batch> NarrowAsync(Batch groups)
    {
        var frame = new Frame(groups);
        List<Expr>[] facts = [.. Expr.ColumnsFor(groups.Schema.Fields)[keys.Length..].Select(frame.Literals)];
        QuantilePlace[][] places =
            [.. facts[0].Select(count => quantiles.Select(quantile => QuantilePlace.Of(quantile, count.Bits)).ToArray())];

        // Two searches for each group and quantile: of the lower rank and of the upper.
        (KeyRange Range, long Rank)[] searches =
            [.. places.SelectMany((own, group) => own.SelectMany(place => new[] { place.Lower, place.Upper })
                .Select(rank => (new KeyRange(group, KeyOf(facts[1][group]), KeyOf(facts[2][group])), rank)))];
        var keyRows = new Batch(Expr.SchemaOf(keys), groups.Columns[..keys.Length], groups.RowCount);
        while (searches.Select(search => search.Range).Where(range => range.Low < range.High).Distinct().ToArray() is [_, ..] open)
        {
            stages.Begin("narrowing quantiles");
            RankHistogram counts = (await stages.Job.ReduceAsync(new RankTask(rows.Pipeline, keyRows, open), rows.Table!.Shards))!;
            Dictionary<KeyRange, int> numbers = open.Index().ToDictionary(range => range.Item, range => range.Index);
            searches = [.. searches.Select(search =>
                numbers.TryGetValue(search.Range, out int range) ? counts.Narrow(range, search.Rank) : search)];
        }

        return new Batch(Result, [.. keyRows.Columns, .. quantiles.Select((quantile, i) =>
        {
            ColumnBuilder builder = ColumnBuilder.For(quantile.ToField(""));
            for (int group = 0, search = 2 * i; group < places.Length; group++, search += 2 * quantiles.Length)
            {
                places[group][i].Append(builder, searches[search].Range.Low, searches[search + 1].Range.Low);
            }

            return builder.Build();
        })], groups.RowCount);

        static long KeyOf(Expr literal) => SlotOrder.Key(literal.Type, literal.Bits);
    }
}
