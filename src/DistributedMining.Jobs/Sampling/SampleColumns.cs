using DistributedMining.Core.Sampling;
using DistributedMining.Engine.Tasks;

namespace DistributedMining.Jobs.Sampling;

/// <summary>Reads what a sampling design needs of a shard.</summary>
internal static class SampleColumns
{
    // Closer to 1 than this, rounding could put two points of a systematic draw on one row.
    private const double NearlyCertain = 1 - 1e-9;

    public static double Chance(double size, double scale) => size == 0 ? 0 : size * scale >= NearlyCertain ? 1 : size * scale;

    public static long[] RowNumbers(ShardRows rows)
    {
        long[] numbers = GC.AllocateUninitializedArray<long>(rows.RowCount);
        rows.RowNumbers(0, numbers);
        return numbers;
    }

    /// <summary>The values of a numeric column, with 0 for NULL.</summary>
    public static double[] Numbers(ShardRows rows, int column)
    {
        if (rows.Column(column).ToPlain() is DoubleColumn doubles)
        {
            return doubles.Values.ToArray();
        }

        double[] values = new double[rows.RowCount];
        ((IntegerColumn)rows.Column(column)).Values.CopyTo<double>(0, values);
        return values;
    }

    public static double[] Numbers(ShardRows rows, int column, Predicate<double> isValid, string valid)
    {
        double[] values = Numbers(rows, column);
        return Array.FindIndex(values, value => !isValid(value)) is int row and >= 0
            ? throw Refuse(rows, column, row, values[row].ToString(CultureInfo.InvariantCulture), valid)
            : values;
    }

    public static double[] Sizes(ShardRows rows, int column)
    {
        const string Valid = "a finite number, 0 or more";
        double[] sizes = Numbers(rows, column, size => size is >= 0 and <= double.MaxValue, Valid);
        return rows.Column(column).NullCount == 0
            ? sizes
            : throw Refuse(rows, column, Enumerable.Range(0, sizes.Length).First(rows.Column(column).IsNull), "NULL", Valid);
    }

    public static ulong[] KeyHashes(ShardRows rows, int column, long seed, bool? dayFirst)
    {
        var keys = new RowKeys([rows.Column(column)]);
        var hasher = new KeyHasher(rows.Schema[column].Type, seed, dayFirst);
        ulong[] hashes = new ulong[rows.RowCount];
        for (int row = 0; row < hashes.Length; row++)
        {
            hashes[row] = hasher.Hash(keys[row]);
        }

        return hashes;
    }

    private static MiningException Refuse(ShardRows rows, int column, int row, string value, string valid) => MiningException.BadInput(
        $"The column '{rows.Schema[column].Name}' has {value} in row {rows.RowNumber(row)} (counting from 0), and must hold {valid}. "
        + "Leave such rows out with `Where`.");
}
