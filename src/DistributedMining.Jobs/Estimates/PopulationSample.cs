using DistributedMining.Jobs.Queries;
using DistributedMining.Jobs.Sampling;
using DistributedMining.Sql;
using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Estimation;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;
using DistributedMining.Sql.Planning;

namespace DistributedMining.Jobs.Estimates;

/// <summary>A table that is itself a sample, with <c>_weight</c> or of row groups. It has one level.</summary>
internal sealed class PopulationSample : SampleSource
{
    private readonly SamplingDesign design;
    private readonly bool weightsAddUp;

    private PopulationSample(EstimateContext context, SampleJoins joins, SamplingDesign design, bool weightsAddUp)
        : base(context, joins) => (this.design, this.weightsAddUp) = (design, weightsAddUp);

    public override int FirstLevel => 0;

    public override int LastLevel => 0;

    public override bool IsOfFactTable => false;

    /// <summary>Set if the way in which the rows were drawn had to be assumed.</summary>
    public string? Assumption { get; private init; }

    public static async Task<PopulationSample> OfAsync(EstimateContext context, SampleJoins joins)
    {
        if (context.RowGroups is { } drawn)
        {
            return new PopulationSample(context, joins, drawn.Design, weightsAddUp: false);
        }

        (StoredTable table, Schema schema) = (joins.Fact.Table, joins.Fact.Table.Schema);
        Expr ColumnAt(int column) => Expr.Column(column, schema[column]);
        Expr weight = Typing.Cast(ColumnAt(DrawRecord.WeightColumnOf(schema)!.Value), DataType.Double);
        Batch found = await context.AggregateAsync(
            Relation.Of(table), [],
            [.. new[] { Aggregates.Count, Aggregates.Min, Aggregates.Max }.Select(name => Aggregates.Of(name, weight))]);
        (double least, double greatest) = (found.Columns[1].GetValue(0) as double? ?? 1, found.Columns[2].GetValue(0) as double? ?? 1);
        if (found.Columns[0].Integers![0] < table.RowCount || !(least > 0) || !double.IsFinite(greatest))
        {
            throw MiningException.BadInput(
                $"'{joins.Fact.Scan.Name}' has rows whose {DrawRecord.WeightName} is not a number above 0. Correct or delete them.");
        }

        DrawRecord? draw = DrawRecord.Of(context.Options.Tables.Values.FirstOrDefault(dataset => dataset.Table.Key == table.Key));
        if (draw?.Key is { } key && schema.IndexOf(key) < 0)
        {
            throw MiningException.BadInput($"The sample was drawn by '{key}', which `Population` needs. Draw it again with that column.");
        }

        bool isFixed = draw is { IsFixed: true } && draw.Rows == table.RowCount && draw.Strata.All(name => schema.IndexOf(name) >= 0);
        var design = new SamplingDesign(weight, greatest)
        {
            Clusters = draw?.Key is null ? [] : [ColumnAt(schema.Require(draw.Key))],
            Strata = isFixed ? [.. draw!.Strata.Select(name => ColumnAt(schema.Require(name)))] : [],
            WithReplacement = draw?.WithReplacement == true || least < 1,
        };
        design = isFixed && table.RowCount > 0 ? design with { Draws = await CountDrawsAsync(context, table, design) } : design;
        return new PopulationSample(context, joins, design, weightsAddUp: isFixed && draw is { Key: null, IsBySize: false })
        {
            Assumption = draw is not null ? null : "How the sample was drawn is not on record, so its rows are taken to be independent. "
                + "If it was drawn by a key, the intervals are too narrow: query it as the dataset that a sample job stores.",
        };
    }

    public override long RowsAt(int level) => Table.RowCount;

    public override Task<OpenSample?> OpenAsync(int level) => JoinAsync(Context.RowGroups?.RowsOf(Table) ?? SampledRows.Of(Table), design);

    /// <summary>The groups and their sizes, if they are made of whole strata: the weights of one add up to its size.</summary>
    public async Task<KnownGroups?> FindGroupsAsync(AggregatePlan aggregation)
    {
        int[] counts =
            [.. aggregation.Aggregates.Index().Where(each => each.Item.Arguments is [])
                .Select(each => aggregation.Keys.Length + each.Index)];
        if (Context.RowGroups is { } drawn && aggregation.Keys is [] && Joins.Fact.Filter == Expr.True)
        {
            Expr[] sizes = [.. Enumerable.Repeat(Expr.Integer(drawn.AllRows), 1 + counts.Length)];
            return new KnownGroups(new Frame(_ => new IntegerColumn([0]), 1).Materialize(sizes), counts);
        }

        if (!weightsAddUp || Joins.Fact.Joins is not [] || await Joins.WholeAsync() is not { } input
            || !input.Select(aggregation.Keys).Pipeline.Columns.All(Expr.ColumnsOf(design.Strata).Contains))
        {
            return null;
        }

        Expr[] keys = input.Select(aggregation.Keys).Outputs;
        Relation rows = Relation.Of(Table).Where(input.Pipeline.Filter);
        Relation sums = await Context.Run.Aggregations.RunAsync(rows, keys, [Aggregates.Of(Aggregates.Sum, design.Weight)]);
        Expr size = Expr.Coalesce(Typing.Cast(Expr.Call("round", sums.Columns[^1]), DataType.Integer), Expr.Integer(0));
        return new KnownGroups(
            await Context.Run.Stages.GatherAsync(sums.Select([.. sums.Columns[..^1], .. Enumerable.Repeat(size, 1 + counts.Length)])),
            counts);
    }

    private static async Task<Batch> CountDrawsAsync(EstimateContext context, StoredTable table, SamplingDesign design)
    {
        (Relation draws, Expr weight) = (Relation.Of(table), design.Weight);
        if (design.Clusters.Length > 0)
        {
            draws = await context.Run.Aggregations.RunAsync(draws, design.Clusters, [Aggregates.Of(Aggregates.Max, weight)]);
            weight = draws.Columns[^1];
        }

        Expr missed = Expr.Call("-", Expr.Double(1), Expr.Call("/", Expr.Double(design.SureWeight), weight));
        return await context.AggregateAsync(draws, design.Strata, [Aggregates.CountRows, Aggregates.Of(Aggregates.Sum, missed)]);
    }
}
