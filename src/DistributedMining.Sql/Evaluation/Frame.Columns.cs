namespace DistributedMining.Sql.Evaluation;

// Turns an expression into a column.
internal sealed partial class Frame
{
    /// <summary>An expression's values in the given rows, or in all. A plain column of all rows is shared, not copied.</summary>
    public Column Materialize(Expr expression, int[]? rows = null)
    {
        if (expression.IsColumn)
        {
            return rows is null ? this[expression.Index] : this[expression.Index].Take(rows);
        }

        int count = rows?.Length ?? RowCount;
        if (expression.Type == DataType.Vector)
        {
            return expression.IsNullLiteral || count == 0
                ? Column.AllNull(expression.ToField(""), count)
                : MaterializeVectors(expression, rows);
        }

        ColumnBuilder builder = ColumnBuilder.For(new Field("", expression.Type), count);

        // Callers reserve for as much text as the expression reads.
        long expected = expression.IsText && count > 0 ? expression.Columns.Sum(column => this[column].ByteCount) * count / RowCount : 0;
        long made = 0, counted = 0;
        long room = budget.CanTakeFewerRows && count > 1 ? TextBudget.MaxBytesAtOnce : long.MaxValue;
        foreach (Rows block in Rows.Blocks(count).TakeWhile(_ => made <= room))
        {
            Release();
            InParts(rows is null ? block : new Rows(0, block.Count, rows[block.Start..(block.Start + block.Count)]), (part, _) =>
            {
                if (made <= room && Evaluate(expression, part) is var values && (made += values.TextBytes) <= room)
                {
                    // A builder grows by doubling.
                    long beyondExpected = 3 * Math.Max(0, made - expected);
                    budget.Add(beyondExpected - counted);
                    counted = beyondExpected;
                    values.AppendTo(builder);
                }
            });
        }

        budget.Add(-counted);
        budget.Check(made, count);
        return builder.Build();
    }

    private Column MaterializeVectors(Expr expression, int[]? rows)
    {
        (var vectors, double[] vector) = (new VectorBuilder(expression.Dimension), new double[expression.Dimension]);
        foreach (Rows block in Rows.Blocks(rows?.Length ?? RowCount))
        {
            Release();
            budget.Add(3L * sizeof(double) * vector.Length * block.Count);
            Values values =
                Evaluate(expression, rows is null ? block : new Rows(0, block.Count, rows[block.Start..(block.Start + block.Count)]));
            for (int i = 0; i < block.Count; i++)
            {
                if (!values.IsNull(i))
                {
                    values.Vectors!.CopyTo((int)values.Slots[i], vector);
                }

                vectors.AppendValue(values.IsNull(i) ? null : vector);
            }
        }

        budget.Add(-3L * sizeof(double) * vector.Length * vectors.Count);
        return vectors.Build();
    }
}
