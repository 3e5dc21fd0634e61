using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Execution;

namespace DistributedMining.Sql.Synopses;

/// <summary>
/// Says which groups a query can have, by running it on the values that the synopsis allows its columns, without the conditions
/// that it can't judge from those. The pipeline's outputs are the keys.
/// </summary>
internal sealed class GroupCensus(Synopsis synopsis, Schema schema, Pipeline pipeline)
{
    private const int MaxCombinations = 1 << 17;

    // Functions of a time that are constant within each day, and those that are within each hour.
    private static readonly string[] OfDays =
    [
        "cast date", "year", "quarter", "month", "week", "day", "dayofweek", "isodow", "dayofyear", "isoyear", "yearweek", "dayname",
        "monthname",
        "date_trunc year", "date_trunc quarter", "date_trunc month", "date_trunc week", "date_trunc day",
    ];

    private static readonly string[] OfHours = [.. OfDays, "hour", "date_trunc hour"];

    /// <summary>The strata whose columns bear on which rows count, or on their group.</summary>
    public Stratum[] RelevantStrata => [.. synopsis.Tally.Strata.Where(stratum => stratum.Columns.Intersect(pipeline.Columns).Any())];

    /// <summary>At least as many as there are groups; null if the synopsis can't tell.</summary>
    public int? MaxGroups()
    {
        if (pipeline.Outputs.Length == 0)
        {
            return 1;
        }

        int[] columns = [.. Sources(Expr.ColumnsOf(pipeline.Outputs)).Distinct()];
        Stratum? joint = synopsis.Tally.Strata.Where(stratum => columns.All(stratum.Columns.Contains)).MinBy(stratum => stratum.ValueCount);
        return joint is not null ? Groups(joint.ToFrame(), joint.Columns, Expr.True).Table?.Count
            : Combinations(columns) is { } frame ? Groups(frame, columns, Expr.True).Table?.Count
            : null;
    }

    /// <summary>Which groups can have no row outside a sample, given how many rows of each of a stratum's values that holds.</summary>
    /// <returns>An answer for each group, then one for any other that there may be.</returns>
    /// <param name="groups">The groups' keys.</param>
    /// <param name="stratum">The stratum.</param>
    /// <param name="sampled">For each part of the sample, the stratum's values and their counts.</param>
    public bool[] FindWhole(Batch groups, Stratum stratum, IEnumerable<Batch> sampled)
    {
        long[] missing = new long[stratum.ValueCount];
        stratum.RowCounts.Values.CopyTo<long>(0, missing);
        KeyTable numbers = KeyTable.Of(stratum.State!, stratum.Columns.Length).Table;
        foreach (Batch part in sampled)
        {
            foreach ((int row, int value) in numbers.Number(part, add: false).Index())
            {
                missing[value] -= ((IntegerColumn)part.Columns[^1])[row];
            }
        }

        Frame values = stratum.ToFrame();
        var frame = new Frame(column => column < 0 ? new IntegerColumn(missing) : values[column], values.RowCount);
        (KeyTable? open, int[] keys, bool any) =
            Groups(frame, stratum.Columns, Expr.Call(">", Expr.Column(-1, DataType.Integer), Expr.Integer(0)));
        var known = new Batch(new Schema(keys.Select(key => groups.Schema[key])), [.. keys.Select(key => groups.Columns[key])],
            groups.RowCount);
        return open is null
            ? new bool[groups.RowCount + 1]
            : [.. open.Number(known, add: false).Select(number => number < 0 || !any), !any];
    }

    private static bool IsRange(Expr term) =>
        term is { Kind: ExprKind.Call, Name: "<" or "<=" or ">" or ">=", Arguments: [{ IsColumn: true }, { IsLiteral: true }] };

    private static bool ReadsOnlyThrough(Expr value, int column, string[] functions) => value.IsColumn ? value.Index != column
        : (value is { Kind: ExprKind.Call, Arguments: [{ IsColumn: true } or { Name: "cast timestamp", Arguments: [{ IsColumn: true }] }] }
            && functions.Contains(value.Name))
            || value.Arguments.All(argument => ReadsOnlyThrough(argument, column, functions));

    /// <summary>The table's columns that decide some columns of the joined row.</summary>
    private IEnumerable<int> Sources(IEnumerable<int> columns)
    {
        foreach (HashJoin lookup in Enumerable.Reverse(pipeline.Lookups))
        {
            columns = columns.Any(column => column >= lookup.FirstColumn)
                ? [.. columns.Union(Expr.ColumnsOf([.. lookup.Keys, lookup.Residual])).Where(column => column < lookup.FirstColumn)]
                : columns;
        }

        return columns;
    }

    private Frame? Combinations(int[] columns)
    {
        Column?[] domains = Array.ConvertAll(columns, Domain);
        double count = domains.Aggregate(1.0, (product, domain) => product * (domain?.Length ?? double.PositiveInfinity));
        return count > MaxCombinations ? null : new Frame(
            column =>
            {
                int place = Array.IndexOf(columns, column),
                    stride = domains.Take(place).Aggregate(1, (product, domain) => product * domain!.Length);
                return domains[place]!.Take([.. Enumerable.Range(0, (int)count).Select(row => row / stride % domains[place]!.Length)]);
            },
            (int)count);
    }

    private Column? Domain(int column) =>
        synopsis.Tally.Strata.Where(stratum => stratum.Columns.Contains(column)).MinBy(stratum => stratum.ValueCount)?.ToFrame()[column]
        ?? (schema[column].Type == ColumnType.Double ? null : Grid(column));

    /// <summary>
    /// Every integer or date in a column's range. For times, one in each stretch in which neither a key nor a range test changes.
    /// </summary>
    private Column? Grid(int column)
    {
        Expr[] readers = [.. pipeline.Outputs, .. pipeline.Lookups.SelectMany(lookup => lookup.Keys.Append(lookup.Residual))];
        long step = schema[column].Type != ColumnType.Timestamp ? 1
            : readers.All(reader => ReadsOnlyThrough(reader, column, OfDays)) ? Epoch.MicrosecondsPerDay
            : readers.All(reader => ReadsOnlyThrough(reader, column, OfHours)) ? Epoch.MicrosecondsPerDay / 24 : 0;
        if (step == 0 || synopsis.RangeOf(column, schema) is not var (min, max) || ((double)max.Bits - min.Bits) / step > MaxCombinations)
        {
            return null;
        }

        IEnumerable<long> edges = pipeline.Lookups.Select(lookup => lookup.Filter).Append(pipeline.Filter)
            .SelectMany(filter => filter.Conjuncts)
            .Where(term => IsRange(term) && term.Columns[0] == column)
            .SelectMany(term => new[] { term.Arguments[1].Bits, term.Arguments[1].Bits + 1 });
        long start = TimeUnits.FloorDivide(min.Bits, step) * step;
        var points = new IntegerBuilder(schema[column].DataType);
        foreach (long point in Enumerable.Range(0, (int)((max.Bits - start) / step) + 1).Select(i => start + (i * step))
            .Union([min.Bits, .. edges])
            .Where(point => point >= min.Bits && point <= max.Bits))
        {
            points.Append(point);
        }

        StratumAnswer? present = synopsis.FindAnswer(
            Pipeline.Over(schema), [], [Aggregates.Of(Aggregates.Count, Expr.Column(column, schema[column]))], schema);
        if (present is null || ((IntegerColumn)present.Stratum.ToFrame()[present.Pipeline.Outputs[^1].Index])[0] > 0)
        {
            points.AppendNull();
        }

        return points.Build();
    }

    /// <summary>The values of the keys that some columns decide, their positions, and whether any row passes at all.</summary>
    private (KeyTable? Table, int[] Keys, bool Any) Groups(Frame frame, int[] columns, Expr condition)
    {
        HashSet<int> known = [.. columns];
        List<HashJoin> lookups = [];
        List<Expr> terms = [condition];
        foreach (HashJoin lookup in pipeline.Lookups)
        {
            terms.AddRange(lookup.Filter.Conjuncts.Where(CanJudge));
            int[] own = [.. Enumerable.Range(lookup.FirstColumn, lookup.Table.Schema.Count)];
            if (Expr.ColumnsOf([.. lookup.Keys, lookup.Residual]).Except(own).All(known.Contains))
            {
                lookups.Add(lookup with { Filter = Expr.True });
                known.UnionWith(own);
            }
        }

        int[] keys = [.. Enumerable.Range(0, pipeline.Outputs.Length).Where(key => pipeline.Outputs[key].Columns.All(known.Contains))];
        var relaxed = new Pipeline([.. lookups], pipeline.Width, Expr.And([.. terms, .. pipeline.Filter.Conjuncts.Where(CanJudge)]),
            [.. keys.Select(key => pipeline.Outputs[key])]);
        var table = new KeyTable(relaxed.Outputs);
        bool any = false;
        try
        {
            foreach (Frame joined in relaxed.Frames(frame))
            {
                var grouper = new Grouper(joined, relaxed.Outputs, table, add: true);
                foreach (Rows rows in RowFilter.Blocks(joined, relaxed.Filter))
                {
                    any |= !grouper.Number(rows).IsEmpty;
                }
            }
        }
        catch (MiningException error) when (error.Code == ErrorCodes.BadSql)
        {
            // The value may be one that no row has, or that a condition which was left out keeps away.
            return (null, keys, true);
        }

        return (table, keys, any);

        bool CanJudge(Expr term) => term.Columns.All(known.Contains)
            && (IsRange(term) || !term.Any(
                part => part is { IsColumn: true, Type.Plain: DataType.Timestamp } && part.Index < schema.Count));
    }
}
