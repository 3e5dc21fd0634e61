using DistributedMining.Sql.Evaluation;

namespace DistributedMining.Sql.Execution;

/// <summary>
/// Gives each row of a frame the number of its keys in a table. Keys over coded columns are worked out once for each code.
/// </summary>
internal sealed class Grouper
{
    private readonly int[] numbers;
    private readonly bool hasKeys;
    private readonly CodeMemo? memo;
    private readonly CodeMemo.Assign lookUp;

    /// <param name="frame">The rows.</param>
    /// <param name="keys">The keys.</param>
    /// <param name="table">Their numbers.</param>
    /// <param name="add">Whether unknown keys are added to the table, or get -1.</param>
    public Grouper(Frame frame, Expr[] keys, KeyTable table, bool add)
    {
        (numbers, hasKeys) = (new int[Math.Min(frame.RowCount, Rows.BlockLength)], keys.Length > 0);
        memo = hasKeys && CodeSpace.Over(frame, Expr.ColumnsOf(keys)) is { } space ? new CodeMemo(space) : null;
        RecentKeys? recent = memo is null && frame.RowCount > 4 * Rows.BlockLength && keys is [{ IsText: false }] ? new() : null;
        Action<Values[], Span<int>> number = (values, result) =>
        {
            if (recent?.TryNumber(values[0], result) != true)
            {
                table.Number(values, result, add);
                recent?.Learn(values[0], result);
            }
        };
        lookUp = (rows, result) => frame.Evaluate(keys, rows, result, number);
    }

    /// <summary>The numbers last until the next call.</summary>
    public Span<int> Number(Rows rows)
    {
        Span<int> result = numbers.AsSpan(0, rows.Count);
        if (memo is not null)
        {
            memo.Map(rows, result, lookUp);
        }
        else if (hasKeys)
        {
            lookUp(rows, result);
        }

        return result;
    }
}
