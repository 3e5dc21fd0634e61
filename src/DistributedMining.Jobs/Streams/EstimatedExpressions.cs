using DistributedMining.Core.Features;
using DistributedMining.Core.Streams;
using DistributedMining.Sql;

namespace DistributedMining.Jobs.Streams;

internal static class EstimatedExpressions
{
    /// <summary>A SQL expression over a stream's columns. A condition counts as 1 or 0, so its mean is a share.</summary>
    public static EstimatedExpression Of(string sql) => new(sql, rows =>
    {
        var expression = RowExpression.Bind(sql, rows.Schema);
        if (expression.Type.Plain is not (DataType.Double or DataType.Integer or DataType.Boolean))
        {
            throw MiningException.Usage(
                $"An estimate needs a number or a condition, but {sql} is of type {new Field("", expression.Type).TypeName}. "
                + "Write one such as x * y or x > 0.");
        }

        double[] values = new double[rows.RowCount];
        DecodedPoints.ReadColumn(expression.Evaluate(column => rows.Columns[column], rows.RowCount), 0, values);
        return values;
    });
}
