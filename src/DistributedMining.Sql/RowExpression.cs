using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql;

/// <summary>A SQL expression over the rows of one table. It is thread-safe, and can travel in a task.</summary>
internal sealed class RowExpression
{
    private readonly Expr expression;

    // The same with its literals read as doubles, for rows on which decimals overflow.
    private readonly Expr? inDoubles;

    public RowExpression(Expr bound) => expression = bound;

    private RowExpression(string sql, Schema schema, string? timeZone, Func<Expr, SqlSettings, Expr> finish)
    {
        var settings = new SqlSettings(timeZone);
        expression = Read(settings);
        CutsUtcDays = settings.Zones.CutsUtcDays;
        inDoubles = settings.HasDecimalLiterals ? Typing.Cast(Read(new SqlSettings(timeZone, readsDecimals: false)), Type) : null;

        Expr Read(SqlSettings with) => SqlMistakeException.Locate(sql, () => finish(
            new ExpressionBinder(Scope.Of(null, schema.Fields), with)
                .BindForRows(QueryParser.ParseExpression(sql), "an expression over single rows"),
            with));
    }

    public DataType Type => expression.Type;

    /// <inheritdoc cref="ZoneBinder.CutsUtcDays"/>
    public bool CutsUtcDays { get; }

    /// <summary>The positions of the columns that it reads.</summary>
    public int[] Columns => expression.Columns;

    public static RowExpression Bind(string sql, Schema schema) => new(sql, schema, null, (value, _) => value);

    public static RowExpression BindCondition(string sql, Schema schema, string? timeZone = null) =>
        new(sql, schema, timeZone, (value, _) => Typing.Condition(value, new Place(1, 1)));

    /// <param name="column">Gives a column by its position in the schema; asked once for each that is needed.</param>
    /// <param name="rowCount">The length of the columns.</param>
    public Column Evaluate(Func<int, Column> column, int rowCount) => Run(value => new Frame(column, rowCount).Materialize(value));

    /// <summary>The rows where a condition is true, in order.</summary>
    public int[] Matches(Func<int, Column> column, int rowCount) => Run(value => RowFilter.Matches(new Frame(column, rowCount), value));

    /// <summary>The same, without reading the blocks that can have no such row.</summary>
    public int[] Matches(IBlockSource rows) => Run<int[]>(value =>
        [.. BlockFilter.Frames(rows, value).SelectMany(frame => RowFilter.Matches(frame, value).Select(row => (int)frame.FirstRow + row))]);

    private T Run<T>(Func<Expr, T> work)
    {
        try
        {
            return work(expression);
        }
        catch (MiningException error) when (inDoubles is not null && SqlSettings.IsDecimalOverflow(error))
        {
            return work(inDoubles);
        }
    }
}
