using System.Runtime.CompilerServices;

namespace DistributedMining.Formats.Values;

/// <summary>The sum of a numeric column over some rows. NULL and NaN add nothing.</summary>
/// <param name="Total">The sum.</param>
/// <param name="Rows">How many rows were not NULL.</param>
/// <param name="Terms">How many of the values were not zero, counted only as far as a few.</param>
/// <param name="Least">The least magnitude among the terms counted.</param>
/// <param name="Greatest">The greatest.</param>
internal readonly record struct ColumnSum(double Total, long Rows, int Terms, double Least, double Greatest)
{
    private const int MaxTerms = 12, BlockValues = 512;

    public static ColumnSum Of(double value) =>
        double.IsNaN(value) ? default : new(value, 1, value == 0 ? 0 : 1, Math.Abs(value), Math.Abs(value));

    /// <summary>NaN for NULL.</summary>
    public static double ValueOf(Column column, int row)
    {
        if (column.IsNull(row))
        {
            return double.NaN;
        }

        return column is DoubleColumn doubles ? doubles[row] : ((IntegerColumn)column)[row];
    }

    /// <summary>Sums the first rows of a column that was converted from text, which holds 0 in place of NULL.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ColumnSum Of(Column column, int rowCount)
    {
        ColumnSum sum = default;
        double total = 0;
        Span<double> buffer = stackalloc double[BlockValues];
        for (int start = 0; start < rowCount; start += BlockValues)
        {
            int count = Math.Min(BlockValues, rowCount - start);
            scoped ReadOnlySpan<double> block = buffer[..count];
            if (column is DoubleColumn doubles)
            {
                block = doubles.Values.Span.Slice(start, count);
            }
            else
            {
                ((IntegerColumn)column).Values.CopyTo(start, buffer[..count]);
            }

            total += Sum(block);
            for (int at = 0; sum.Terms < MaxTerms && at < count; at++)
            {
                if (block[at] != 0)
                {
                    sum = sum.Add(Of(block[at]));
                }
            }
        }

        return sum with { Total = total, Rows = Math.Max(0, rowCount - column.NullCount) };
    }

    public ColumnSum Add(ColumnSum other)
    {
        ColumnSum terms = other.Terms == 0 ? this : other;
        if (Terms > 0 && other.Terms > 0)
        {
            terms = new(0, 0, Math.Min(MaxTerms, Terms + other.Terms), Math.Min(Least, other.Least), Math.Max(Greatest, other.Greatest));
        }

        return terms with { Total = Total + other.Total, Rows = Rows + other.Rows };
    }

    /// <summary>Four running sums keep the processor busy, and give one result at every vector width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Sum(ReadOnlySpan<double> values)
    {
        (double a, double b, double c, double d) = (0, 0, 0, 0);
        for (; values.Length >= 4; values = values[4..])
        {
            a += OrZero(values[0]);
            b += OrZero(values[1]);
            c += OrZero(values[2]);
            d += OrZero(values[3]);
        }

        foreach (double value in values)
        {
            a += OrZero(value);
        }

        return a + b + c + d;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double OrZero(double value) => double.IsNaN(value) ? 0 : value;
}
