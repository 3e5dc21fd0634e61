namespace DistributedMining.Sql.Evaluation;

/// <summary>Rows whose columns are fetched at first use, and the buffers in which one thread evaluates expressions over them.</summary>
internal sealed partial class Frame(Func<int, Column> fetch, int rowCount)
{
    /// <summary>The position of a column that every frame has: its rows' numbers, counted from <see cref="FirstRow"/>.</summary>
    public const int RowNumberColumn = int.MinValue;

    private readonly Dictionary<int, Column> columns = [];
    private readonly Dictionary<Expr, ValueMemo?> memos = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<Expr, Values> shared = [];
    private List<Values> buffers = [];
    private TextBudget budget = new();
    private Rows sharedRows;
    private int sharedBuffers;
    private int used;
    private int rowsAtOnce = Rows.BlockLength;
    private bool memosAllowed = true;

    public Frame(Batch batch)
        : this(column => batch.Columns[column], batch.RowCount)
    {
    }

    public int RowCount { get; } = rowCount;

    public long FirstRow { get; init; }

    /// <summary>Whether its rows are picked from another frame's, from which it fetches their numbers too.</summary>
    public bool IsPicked { get; init; }

    public Column this[int index] => columns.TryGetValue(index, out Column? column) ? column
        : columns[index] = index == RowNumberColumn && !IsPicked ? RowNumbers() : fetch(index);

    /// <summary>A column of some literals of one type.</summary>
    public static Column ColumnOf(Expr[] literals)
    {
        ColumnBuilder builder = ColumnBuilder.For(literals[0].ToField(""), literals.Length);
        var values = new Values(new TextBudget());
        foreach (Expr literal in literals)
        {
            Fill(literal, values.Reset(literal.Type, 1));
            values.AppendTo(builder);
        }

        return builder.Build();
    }

    /// <summary>The value of an expression that reads no column.</summary>
    public static Expr Constant(Expr expression) =>
        new Frame(_ => throw new InvalidOperationException("A constant reads no column."), 1).Evaluate(expression, new Rows(0, 1))
            .ToLiteral(0);

    /// <summary>A frame for the next batch, which takes over this one's buffers.</summary>
    public Frame Next(Batch batch) => new(batch) { buffers = buffers, budget = budget };

    /// <summary>Frees the buffers of all values evaluated so far, except the shared ones.</summary>
    public void Release() => used = sharedBuffers;

    /// <summary>Frees all buffers, and evaluates some expressions once for all their uses on these rows until the next call.</summary>
    public void Share(Expr[] expressions, Rows rows)
    {
        shared.Clear();
        (sharedRows, used) = (rows, 0);
        foreach (Expr expression in expressions)
        {
            shared[expression] = Evaluate(expression, rows);
        }

        sharedBuffers = used;
    }

    public Values[] Evaluate(Expr[] expressions, Rows rows)
    {
        var values = new Values[expressions.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Evaluate(expressions[i], rows);
        }

        return values;
    }

    /// <summary>The values last until <see cref="Release"/>.</summary>
    public Values Evaluate(Expr expression, Rows rows)
    {
        if (shared.Count > 0 && rows == sharedRows && shared.TryGetValue(expression, out Values? known))
        {
            return known;
        }

        Values result = NextBuffer(expression.Type, rows.Count);
        int mark = used;
        if (expression.IsText || !Array.Exists(expression.Arguments, ComputesText))
        {
            Compute(expression, rows, result);
        }
        else
        {
            ComputeInParts(expression, rows, result);
        }

        used = mark;
        return result;
    }

    /// <summary>Gives the values to a consumer, a few rows at a time if their texts are long.</summary>
    /// <param name="expressions">What to evaluate.</param>
    /// <param name="rows">The rows.</param>
    /// <param name="numbers">One for each row. The consumer gets those of the rows at hand.</param>
    /// <param name="consume">The values last until it returns.</param>
    public void Evaluate(Expr[] expressions, Rows rows, Span<int> numbers, Action<Values[], Span<int>> consume)
    {
        if (!Array.Exists(expressions, ComputesText))
        {
            consume(Evaluate(expressions, rows), numbers);
            return;
        }

        int[] copy = numbers.ToArray();
        InParts(rows, (part, start) => consume(Evaluate(expressions, part), copy.AsSpan(start, part.Count)));
        copy.CopyTo(numbers);
    }

    public Values EvaluateWithoutMemos(Expr expression, Rows rows)
    {
        memosAllowed = false;
        try
        {
            return Evaluate(expression, rows);
        }
        finally
        {
            memosAllowed = true;
        }
    }

    /// <summary>As <see cref="Materialize(Expr[], int[])"/>, in as many batches as keep each computed text column small.</summary>
    /// <param name="expressions">The columns.</param>
    /// <param name="rows">The rows; null for all.</param>
    /// <param name="starting">Told how many rows the next batch will have.</param>
    public IEnumerable<Batch> MaterializeInSlices(Expr[] expressions, int[]? rows, Action<int> starting)
    {
        int total = rows?.Length ?? RowCount, start = 0;
        long read = total == 0 ? 0 : expressions.Where(ComputesText).SelectMany(expression => expression.Columns)
            .Select(column => this[column].ByteCount).DefaultIfEmpty(0).Max();
        int length = (int)Math.Clamp((double)RowCount * TextBudget.MaxBytesAtOnce / 2 / (read + 1), 1, int.MaxValue);
        do
        {
            int count = Math.Min(length, total - start);
            starting(count);
            if (TryMaterialize(expressions, count == total ? rows
                : rows?[start..(start + count)] ?? [.. Enumerable.Range(start, count)]) is { } slice)
            {
                start += count;
                yield return slice;
            }
            else
            {
                length = Math.Max(1, count / 4);
            }
        }
        while (start < total);
    }

    public Batch Materialize(Expr[] expressions, int[]? rows = null) =>
        new(Expr.SchemaOf(expressions), [.. expressions.Select(expression => Materialize(expression, rows))], rows?.Length ?? RowCount);

    /// <summary>An expression's value in each row. Not for inner loops.</summary>
    public List<Expr> Literals(Expr expression)
    {
        List<Expr> literals = [];
        foreach (Rows block in Rows.Blocks(RowCount))
        {
            Release();
            literals.AddRange(Enumerable.Range(0, block.Count).Select(Evaluate(expression, block).ToLiteral));
        }

        return literals;
    }

    private static bool ComputesText(Expr expression) => expression.IsText && !expression.IsColumn;

    private static void Fill(Expr literal, Values result)
    {
        result.Output.Fill(literal.IsText ? Values.TextSlot(0, literal.Utf8.Length) : literal.Bits);
        if (literal.IsNullLiteral)
        {
            result.WritableNulls().Fill(true);
        }
        else if (literal.IsText)
        {
            result.Borrow(literal.Utf8);
        }
        else if (literal.High != 0)
        {
            result.WritableHighs().Fill(literal.High);
        }
    }

    private IntegerColumn RowNumbers()
    {
        long[] numbers = GC.AllocateUninitializedArray<long>(RowCount);
        for (int row = 0; row < numbers.Length; row++)
        {
            numbers[row] = FirstRow + row;
        }

        return new IntegerColumn(numbers);
    }

    private Values NextBuffer(DataType type, int count)
    {
        if (used == buffers.Count)
        {
            buffers.Add(new Values(budget));
        }

        return buffers[used++].Reset(type, count);
    }

    private Batch? TryMaterialize(Expr[] expressions, int[]? rows)
    {
        budget.CanTakeFewerRows = true;
        try
        {
            return Materialize(expressions, rows);
        }
        catch (TooManyRowsException)
        {
            return null;
        }
        finally
        {
            budget.CanTakeFewerRows = false;
        }
    }

    /// <summary>Works on as many rows at once as make little text. The work is given each part with its place.</summary>
    private void InParts(Rows rows, Action<Rows, int> work)
    {
        (bool before, int mark) = (budget.CanTakeFewerRows, used);
        budget.CanTakeFewerRows = true;
        for (int start = 0; start < rows.Count; used = mark)
        {
            int count = Math.Min(rowsAtOnce, rows.Count - start);
            try
            {
                work(count == rows.Count ? rows : rows.Slice(start, count), start);
                start += count;
            }
            catch (TooManyRowsException)
            {
                rowsAtOnce = Math.Max(1, count / 4);
            }
        }

        budget.CanTakeFewerRows = before;
    }

    /// <summary>For a number or a condition that is worked out from texts, which need not all exist at once.</summary>
    private void ComputeInParts(Expr expression, Rows rows, Values result) => InParts(rows, (part, start) =>
    {
        if (start == 0)
        {
            result.Reset(expression.Type, rows.Count);
        }

        Values values = part.Count == rows.Count ? result : NextBuffer(expression.Type, part.Count);
        Compute(expression, part, values);
        for (int i = 0; values != result && i < part.Count; i++)
        {
            result.Copy(start + i, values, i);
        }
    });

    private void Compute(Expr expression, Rows rows, Values result)
    {
        if (expression.Arguments.Length > 0 && memosAllowed && MemoOf(expression) is { } memo)
        {
            // A memo that is interrupted, or that has grown large, is not used again.
            memos[expression] = null;
            memo.Read(rows, result);
            memos[expression] = memo.TextBytes > TextBudget.MaxBytesAtOnce ? null : memo;
            return;
        }

        switch (expression.Kind)
        {
            case ExprKind.Column:
                ColumnReader.Read(this[expression.Index], rows, result);
                break;
            case ExprKind.Literal:
                Fill(expression, result);
                break;
            case ExprKind.Call:
                expression.Function.Apply(Evaluate(expression.Arguments, rows), result, expression.Place);
                break;
            case ExprKind.In:
                expression.Set!.Test(Evaluate(expression.Arguments[0], rows), result);
                break;
            case ExprKind.IsNull:
                Evaluate(expression.Arguments[0], rows).WriteNulls(result.Output);

                break;
            default:
                Branch(expression, rows, result);
                break;
        }
    }

    private ValueMemo? MemoOf(Expr expression) =>
        memos.TryGetValue(expression, out ValueMemo? memo) ? memo : memos[expression] = ValueMemo.For(this, expression);

    /// <summary>Each part of CASE, COALESCE, AND and OR sees only the rows that are still open, so that it can guard the next.</summary>
    private void Branch(Expr expression, Rows rows, Values result)
    {
        using var open = new OpenRows(rows);
        Expr[] parts = expression.Arguments;
        long decisive = expression.Kind == ExprKind.Or ? 1 : 0;
        result.Output.Fill(1 - decisive);
        for (int part = 0, mark = used; part < parts.Length && open.Rows.Count > 0; part++, used = mark)
        {
            Values values = Evaluate(parts[part], open.Rows);
            if (expression.Kind is ExprKind.And or ExprKind.Or)
            {
                open.SettleWhere(decisive, values, result);
            }
            else if (part == parts.Length - 1)
            {
                open.CopyAll(values, result);
            }
            else if (expression.Kind == ExprKind.Coalesce)
            {
                open.CopyPresent(values, result);
            }
            else
            {
                using OpenRows chosen = open.SplitOff(values);
                chosen.CopyAll(Evaluate(parts[++part], chosen.Rows), result);
            }
        }
    }
}
