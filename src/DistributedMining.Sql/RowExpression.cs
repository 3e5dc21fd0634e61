using DistributedMining.Sql.Binding;
using DistributedMining.Sql.Evaluation;
using DistributedMining.Sql.Parsing;

namespace DistributedMining.Sql;

/// <summary>A SQL expression over the rows of one table. It is thread-safe, and can travel in a task.</summary>
internal sealed class RowExpression(Expr expression)
{
    public ColumnType Type => expression.Type;

    /// <summary>The positions of the columns that it reads.</summary>
    public int[] Columns => expression.Columns;

    public static RowExpression Bind(string sql, Schema schema) => new(SqlMistakeException.Locate(sql, () => Read(sql, schema)));

    public static RowExpression BindCondition(string sql, Schema schema) =>
        new(SqlMistakeException.Locate(sql, () => Typing.Condition(Read(sql, schema), new Place(1, 1))));

    /// <summary>An expression whose values are converted for a column, as a cast would.</summary>
    public static RowExpression BindAs(Field target, string sql, Schema schema) => new(SqlMistakeException.Locate(sql, () =>
    {
        Expr value = Typing.Convert(Read(sql, schema), target.Type, new Place(1, 1));
        return target.Type != ColumnType.Vector || (value.IsColumn && schema[value.Index].Dimension == target.Dimension)
            ? value
            : throw new SqlMistakeException(new Place(1, 1), $"'{target.Name}' takes only a column of {target.Dimension} numbers.");
    }));

    /// <param name="column">Gives a column by its position in the schema; asked once for each that is needed.</param>
    /// <param name="rowCount">The length of the columns.</param>
    public Column Evaluate(Func<int, Column> column, int rowCount) => new Frame(column, rowCount).Materialize(expression);

    /// <summary>The rows where a condition is true, in order.</summary>
    public int[] Matches(Func<int, Column> column, int rowCount) => RowFilter.Matches(new Frame(column, rowCount), expression);

    private static Expr Read(string sql, Schema schema) =>
        new ExpressionBinder(Scope.Of(null, schema.Fields)).BindForRows(QueryParser.ParseExpression(sql), "an expression over single rows");
}
