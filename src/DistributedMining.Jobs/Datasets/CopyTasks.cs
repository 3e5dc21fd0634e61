using DistributedMining.Engine.Output;
using DistributedMining.Formats.Values;
using DistributedMining.Sql;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Gives a view of the rows that pass <c>Where</c>.</summary>
internal sealed record FilterTask(string Condition, string? TimeZone = null) : IShardTask<Shard, SegmentFile?>
{
    public SegmentFile? Run(Shard shard, TaskContext context)
    {
        ShardRows source = context.Open(shard);
        int[] rows = RowExpression.BindCondition(Condition, source.Schema, TimeZone).Matches(source);
        return SegmentView.Write(context, source, rows, []);
    }

    /// <summary>Stores some rows for a later stage, each with its number. No rows give null.</summary>
    public static SegmentFile? Keep(TaskContext context, ShardRows source, int[] rows)
    {
        if (rows.Length == 0)
        {
            return null;
        }

        context.Reserve(2 * (source.Shard.Bytes / source.RowCount * rows.Length));
        var schema = new Schema([.. source.Schema.Fields, OutputShape.RowField]);
        Column[] columns =
            [.. Enumerable.Range(0, source.Schema.Count).Select(column => source.Take(column, rows)),
                new IntegerColumn(source.RowNumbers(rows))];
        return context.WriteScratchRows(new Batch(schema, columns, rows.Length), numbered: true);
    }
}

/// <summary>Writes every row in an output's shape.</summary>
internal sealed record ProjectTask(OutputShape Shape) : IShardTask<Shard, SegmentFile?>
{
    public SegmentFile? Run(Shard shard, TaskContext context) => Shape.Write(context, context.Open(shard), rows: null);
}

/// <summary>Rewrites rows under a dataset's schema, matching columns by name, into the job's own folder.</summary>
internal sealed record ConformTask(Schema Target) : IShardTask<Shard, SegmentFile?>
{
    /// <summary>Refuses rows that would lose something in the dataset.</summary>
    public static void Check(Schema rows, Schema target, string dataset, Action<string> warn)
    {
        foreach (Field field in rows.Fields)
        {
            Field? stored = target.IndexOf(field.Name) is int column and >= 0 ? target[column] : null;
            if (stored is null)
            {
                throw MiningException.BadInput(
                    $"The dataset '{dataset}' has no column '{field.Name}'. Leave it out with `Select`, or use `Mode = replace`.");
            }

            if (stored.Dimension != field.Dimension
                || (stored.Type != field.Type && (field.Type, stored.Type) != (ColumnType.Integer, ColumnType.Double)))
            {
                throw MiningException.BadInput(
                    $"The column '{field.Name}' is {Describe(field)} in the new rows, but {Describe(stored)} in the dataset '{dataset}'. "
                    + "Convert it first, or use `Mode = replace`.");
            }

            if (MayRound(field.DataType, stored.DataType))
            {
                warn(
                    $"The column '{field.Name}' is {field.ExactType} in the new rows, and is rounded to the dataset's {stored.ExactType}.");
            }
        }
    }

    public SegmentFile? Run(Shard shard, TaskContext context)
    {
        ShardRows source = context.Open(shard);
        context.Reserve(2 * shard.Bytes);
        Column[] columns = [.. Target.Fields.Select(field => source.Schema.IndexOf(field.Name) is int column and >= 0
            ? Convert(source.Column(column), field, shard)
            : Column.AllNull(field, shard.Rows))];
        return context.WriteRows(new Batch(Target, columns, shard.Rows));
    }

    private static string Describe(Field field) => field.Type == ColumnType.Vector ? $"a vector of {field.Dimension}" : field.TypeName;

    private static bool MayRound(DataType from, DataType to) =>
        from != to && (to == DataType.Float32 || (to.IsDecimal && from != DataType.Integer && (!from.IsDecimal || from.Scale > to.Scale)));

    private static Column Convert(Column column, Field field, Shard shard)
    {
        if (column is IntegerColumn integers && field.DataType == DataType.Double)
        {
            double[] values = new double[column.Length];
            integers.Values.CopyTo<double>(0, values);
            return new DoubleColumn(values, column.Validity);
        }

        return column.Type == field.DataType ? column : Typed.ConvertTo(field, column, (row, value) => throw MiningException.BadInput(
            $"Row {shard.FirstRow + row + 1:N0} of the new rows has {Display.Cut(value, 60)} in '{field.Name}', which does not fit the "
            + $"dataset's {field.ExactType}. Leave it out with `Where`, or use `Mode = replace`."));
    }
}
