namespace DistributedMining.Formats.Values;

/// <summary>One column of a chunk, as its file has it.</summary>
internal abstract class RawColumn
{
    /// <summary>Adds the kinds of its values to the evidence.</summary>
    public abstract void Survey(Spelling spelling, TypeEvidence evidence);

    /// <summary>
    /// As <see cref="Survey"/>, and gives the values in the plan's type. One that does not fit is reported, and left NULL.
    /// </summary>
    public abstract Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit);

    /// <summary>The values in the type that they have by themselves, for use inside a nested value.</summary>
    public virtual Column Natural()
    {
        var spelling = new Spelling(new ReadOptions());
        var evidence = new TypeEvidence(placeOf: _ => "");
        Survey(spelling, evidence);
        return Convert(new TypeRules([evidence], spelling).Plan("", null, evidence), spelling, evidence, (_, _) => { });
    }
}

/// <summary>Values that their file has typed already. They change type by way of their text, so the same rules hold for all.</summary>
internal sealed class Typed(Column column) : RawColumn
{
    /// <summary>A file's own text type is overruled only by lists so long that they are hardly anything but vectors.</summary>
    private const int ShortestVectorInText = 8;

    /// <summary>What the reader knows beyond the type.</summary>
    public (Seen Kind, int Row, string Value)? Finding { get; init; }

    /// <summary>The values as their file has them, if the column only comes close.</summary>
    public Func<Cells>? ExactText { get; init; }

    /// <summary>Whether its type says nothing about that of the table's column.</summary>
    public bool IsOpen { get; init; }

    public override Column Natural() => column;

    public override void Survey(Spelling spelling, TypeEvidence evidence)
    {
        if (IsOpen)
        {
            return;
        }

        int first = 0;
        while (first < column.Length - 1 && column.IsNull(first))
        {
            first++;
        }

        byte[] value = column.Length == 0 || column is TextColumn { EntryCount: 0 } ? [] : ValueText.Of(column, first);
        if (column is VectorColumn vectors)
        {
            evidence.AddVector(Seen.List, vectors.Dimension, first, value);
            return;
        }

        if (column is TextColumn { Type: ColumnType.Text } texts && HoldsVectors(texts, evidence))
        {
            Cells.Of(column).Survey(spelling, evidence);
            return;
        }

        Seen kind = column.Type switch
        {
            ColumnType.Boolean => Seen.Boolean,
            ColumnType.Integer => Seen.Integer,
            ColumnType.Double => Seen.Fraction,
            ColumnType.Date => Seen.Date,
            ColumnType.Timestamp => Seen.Time,
            ColumnType.Json => Seen.Json,
            _ => Seen.Text,
        };
        evidence.Add(kind, first, value);
        if (column is IntegerColumn { Type: ColumnType.Integer, Values.Width: 8 } integers && !evidence.Has(Seen.LongInteger)
            && integers.Values.As<long>()
                .IndexOfAnyExceptInRange(-NumberText.LargestExactInteger, NumberText.LargestExactInteger) is int large and >= 0)
        {
            evidence.Add(Seen.LongInteger, large, ValueText.Of(column, large));
        }

        if (Finding is var (found, row, text))
        {
            evidence.Add(found, row, System.Text.Encoding.UTF8.GetBytes(text));
        }
    }

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        Survey(spelling, evidence);
        bool fits = column.Type == plan.Field.Type && (column is not VectorColumn vectors || vectors.Dimension == plan.Field.Dimension);
        if (fits && !(spelling.HasOwnNulls && column.Type == ColumnType.Text))
        {
            return column;
        }

        // The type has been noted. What the values look like as text must not count as well, or the plan would depend on earlier plans.
        return (ExactText?.Invoke() ?? Cells.Of(column)).Convert(plan, spelling, new TypeEvidence(Seen.All, plan.Field.Dimension), misfit);
    }

    /// <summary>Judges by the first value that is not missing.</summary>
    private static bool HoldsVectors(TextColumn texts, TypeEvidence evidence)
    {
        for (int row = 0; row < texts.Length; row++)
        {
            if (!texts.IsNull(row) && !VectorText.IsEmptyList(texts[row]))
            {
                List<double> numbers = [];
                return VectorText.TryParse(texts[row], numbers) && (numbers.Count >= ShortestVectorInText || evidence.IsThorough);
            }
        }

        return evidence.Has(Seen.Vector);
    }
}

/// <summary>A column that only some rows have.</summary>
internal sealed class Sparse(Cells cells, int[] rows, int rowCount) : RawColumn
{
    public override void Survey(Spelling spelling, TypeEvidence evidence) => cells.Survey(spelling, evidence);

    public override Column Convert(ColumnPlan plan, Spelling spelling, TypeEvidence evidence, Action<int, string> misfit)
    {
        int[] places = new int[rowCount];
        Array.Fill(places, -1);
        for (int cell = 0; cell < cells.Count; cell++)
        {
            places[rows[cell]] = cell;
        }

        return cells.Convert(plan, spelling, evidence, misfit).Take(places);
    }
}
