using System.Runtime.InteropServices;

namespace DistributedMining.Sql.Evaluation;

/// <summary>A costly expression's value for each code of the one column that it reads.</summary>
internal sealed class ValueMemo(Frame frame, Expr expression, CodeSpace space)
{
    private readonly CodeMemo codes = new(space);
    private readonly int[] entries = GC.AllocateUninitializedArray<int>(Rows.BlockLength);
    private readonly List<long> slots = [];
    private readonly TextList texts = new();

    public int TextBytes => texts.ByteCount;

    /// <summary>Work on texts, sets and calendars costs more than a look-up does; arithmetic costs less.</summary>
    public static ValueMemo? For(Frame frame, Expr expression) =>
        expression.Columns.Length == 1 && frame.RowCount > 64 && !expression.Type.IsHeldAsInt128
        && expression.Any(part => part.IsText || part.Kind == ExprKind.In || part.Type == DataType.Timestamp)
        && CodeSpace.Over(frame, expression.Columns) is { } space
            ? new ValueMemo(frame, expression, space)
            : null;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Read(Rows rows, Values result)
    {
        Span<long> output = result.Output;
        codes.Map(rows, entries.AsSpan(0, rows.Count), Compute);
        ReadOnlySpan<long> known = CollectionsMarshal.AsSpan(slots);
        for (int i = 0; i < output.Length; i++)
        {
            if (entries[i] < 0)
            {
                result.SetNull(i);
            }
            else
            {
                output[i] = known[entries[i]];
            }
        }

        result.Borrow(texts.Bytes);
    }

    private void Compute(Rows rows, Span<int> numbers)
    {
        Values values = frame.EvaluateWithoutMemos(expression, rows);
        for (int i = 0; i < numbers.Length; i++)
        {
            numbers[i] = values.IsNull(i) ? -1 : slots.Count;
            slots.Add(values.IsText ? Values.TextSlot(texts.ByteCount, values.Text(i).Length) : values.Slots[i]);
            texts.Add(values.IsText ? values.Text(i) : default);
        }
    }
}
