namespace DistributedMining.Sql.Evaluation;

/// <summary>Rows whose columns are fetched at first use, and the buffers in which one thread evaluates expressions over them.</summary>
internal sealed class Frame(Func<int, Column> fetch, int rowCount)
{
    private readonly Dictionary<int, Column> columns = [];
    private readonly Dictionary<Expr, ValueMemo?> memos = new(ReferenceEqualityComparer.Instance);
    private readonly List<Values> buffers = [];
    private int used;
    private bool memosAllowed = true;

    public Frame(Batch batch)
        : this(column => batch.Columns[column], batch.RowCount)
    {
    }

    public int RowCount { get; } = rowCount;

    public Column this[int index] => columns.TryGetValue(index, out Column? column) ? column : columns[index] = fetch(index);

    /// <summary>The value of an expression that reads no column.</summary>
    public static Expr Constant(Expr expression) =>
        new Frame(_ => throw new InvalidOperationException("A constant reads no column."), 1).Evaluate(expression, new Rows(0, 1))
            .ToLiteral(0);

    /// <summary>Frees the buffers of all values evaluated so far.</summary>
    public void Release() => used = 0;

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
        if (used == buffers.Count)
        {
            buffers.Add(new Values());
        }

        Values result = buffers[used++].Reset(expression.Type, rows.Count);
        int mark = used;
        Compute(expression, rows, result);
        used = mark;
        return result;
    }

    public Values EvaluateWithoutMemos(Expr expression, Rows rows)
    {
        memosAllowed = false;
        Values values = Evaluate(expression, rows);
        memosAllowed = true;
        return values;
    }

    /// <summary>An expression's values in the given rows, or in all. A plain column of all rows is shared, not copied.</summary>
    public Column Materialize(Expr expression, int[]? rows = null)
    {
        if (expression.IsColumn)
        {
            return rows is null ? this[expression.Index] : this[expression.Index].Take(rows);
        }

        ColumnBuilder builder = ColumnBuilder.For(new Field("", expression.Type), rows?.Length ?? RowCount);
        foreach (Rows block in Rows.Blocks(rows?.Length ?? RowCount))
        {
            Release();
            Evaluate(expression, rows is null ? block : new Rows(0, block.Count, rows[block.Start..(block.Start + block.Count)]))
                .AppendTo(builder);
        }

        return builder.Build();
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
    }

    private void Compute(Expr expression, Rows rows, Values result)
    {
        if (expression.Arguments.Length > 0 && memosAllowed && MemoOf(expression) is { } memo)
        {
            memo.Read(rows, result);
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
                Values tested = Evaluate(expression.Arguments[0], rows);
                for (int i = 0; i < rows.Count; i++)
                {
                    result.Output[i] = tested.IsNull(i) ? 1 : 0;
                }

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
