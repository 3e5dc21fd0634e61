using DistributedMining.Core;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>One shard's rows, for a job of your own. It is valid during the call that it is passed to.</summary>
public sealed class ShardView
{
    // A boxed value and the reference to it.
    private const int BytesPerBox = 40;
    private readonly IRowSource rows;
    private readonly RowRandom random;

    internal ShardView(IRowSource rows, RowRandom random)
    {
        this.rows = rows;
        this.random = random;
    }

    /// <summary>The number of rows.</summary>
    public int RowCount => rows.RowCount;

    /// <summary>The source's columns.</summary>
    public IReadOnlyList<Field> Columns => rows.Schema.Fields;

    /// <summary>Stops the job. Look at it in any loop that may take more than a moment.</summary>
    public CancellationToken Cancellation => rows.Cancellation;

    /// <summary>A row's number in the source, before any filter.</summary>
    public long RowNumber(int row) => rows.RowNumber(Checked(row));

    /// <summary>A random number between 0 and 1 that depends on the seed, the round and the row's number alone.</summary>
    public double Uniform(int row) => random.Uniform(RowNumber(row));

    /// <summary>The values of a numeric column, with NaN for NULL.</summary>
    public double[] GetNumbers(string column)
    {
        int index = rows.Schema.Require(column);
        if (!rows.Schema[index].IsNumeric)
        {
            throw MiningException.BadInput($"The column '{column}' is {rows.Schema[index].TypeName}, and the job needs numbers.");
        }

        Reserve((long)sizeof(double) * RowCount);
        double[] numbers = new double[RowCount];
        DecodedPoints.ReadColumn(rows.Column(index), 0, numbers);
        return numbers;
    }

    /// <summary>The values of any column, boxed as its <see cref="ColumnType"/> says, with null for NULL.</summary>
    public object?[] GetValues(string column)
    {
        Column values = rows.Column(rows.Schema.Require(column));
        Reserve((2 * values.ByteCount) + ((long)BytesPerBox * RowCount));
        return [.. Enumerable.Range(0, RowCount).Select(values.GetValue)];
    }

    /// <summary>Counts memory that the call is about to allocate against the silo's limit. Do not catch what it throws.</summary>
    public void Reserve(long bytes)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(bytes);
        rows.Reserve(bytes);
    }

    private int Checked(int row) => (uint)row < (uint)RowCount ? row : throw new ArgumentOutOfRangeException(nameof(row));
}
