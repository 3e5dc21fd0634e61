using DistributedMining.Formats.Values;
using DistributedMining.Formats.Writing;

namespace DistributedMining.Formats.Reading;

/// <summary>A chunk in the plan's types, with what it showed about its columns. The batch is void if that changes the plan.</summary>
internal sealed class TypedRows(RawRows raw)
{
    public string File { get; } = raw.File;

    public bool HasColumns { get; } = raw.Columns.Length > 0;

    public Notes Notes { get; } = raw.Notes;

    /// <summary>Rows that are bad under any plan.</summary>
    public List<BadRow> BadRows { get; } = raw.BadRows;

    /// <summary>Rows with a value that does not fit the type asked for.</summary>
    public List<BadRow> Misfits { get; } = [];

    /// <summary>Which of the chunk's rows those are.</summary>
    public List<int> MisfitRows { get; } = [];

    public List<(ColumnName Name, TypeEvidence Evidence)> Findings { get; } = [];

    public List<SpelledNumbers> Spellings { get; } = [];

    public LastRow? LastRow { get; private set; }

    public Batch? Batch { get; private set; }

    public static TypedRows From(RawRows raw, TablePlan plan, bool surveyOnly)
    {
        var typed = new TypedRows(raw);
        var columns = new Column?[plan.Schema.Count];
        SortedDictionary<int, BadRow> misfits = [];
        for (int source = 0; source < raw.Columns.Length; source++)
        {
            ColumnPlan? known = plan.Find(raw.Names[source].Text);
            ColumnPlan column = known ?? ColumnPlan.Unknown;
            var evidence = new TypeEvidence(column.Seen, column.Field.Dimension, raw.Place)
            {
                IsThorough = known is null ? plan.HasForcedTypes : known is { IsForced: true, Field.Type: not ColumnType.Text },
            };
            if (!column.FileTypeNames.Contains(raw.Columns[source].FileType?.TypeName))
            {
                evidence.FileTypes.Add(raw.Columns[source].FileType);
            }

            if (known is null || known.Position < 0 || surveyOnly)
            {
                raw.Columns[source].Survey(plan.Spelling, evidence);
                surveyOnly |= known is null;
            }
            else
            {
                columns[column.Position] = Convert(raw.Columns[source], column, plan, evidence, (row, value) =>
                {
                    if (column.IsForced)
                    {
                        misfits.TryAdd(row, Misfit(raw, row, column, value));
                    }
                });
                if (raw is { IsGrid: true, RowCount: > 0 } && !column.IsForced && evidence.Forms is { } forms)
                {
                    typed.Spellings.Add(new SpelledNumbers(raw, column, (DoubleColumn)columns[column.Position]!, forms));
                }
            }

            if (known is null || evidence.IsNew)
            {
                typed.Findings.Add((raw.Names[source], evidence.Detach()));
            }
        }

        if (!surveyOnly)
        {
            typed.LastRow = raw.IsGrid ? LastRow.Of(raw, columns) : null;
            typed.Batch = Assemble(plan.Schema, columns, raw.RowCount, misfits, marksAbsence: plan.KeepsSpelling && raw.HasKeys);
            typed.Misfits.AddRange(misfits.Values);
            typed.MisfitRows.AddRange(misfits.Keys);
        }

        return typed;
    }

    private static Column Convert(RawColumn raw, ColumnPlan column, TablePlan plan, TypeEvidence evidence, Action<int, string> misfit)
    {
        Column values = raw.Convert(column, plan.Spelling, evidence, misfit);
        foreach ((int row, string value) in column.ChecksNesting ? JsonArrays.Misfits(values, column.Field.FileType!) : [])
        {
            misfit(row, value);
        }

        return values.WithOriginals(
            (plan.KeepsSpelling ? raw.Spellings?.Invoke(column.Field, values) : null) ?? raw.Originals ?? values.Originals);
    }

    private static Batch Assemble(Schema schema, Column?[] columns, int rowCount, SortedDictionary<int, BadRow> misfits, bool marksAbsence)
    {
        Dictionary<(DataType, int), Column> absent = [];
        var batch = new Batch(schema, [.. columns.Select((column, position) => column ?? Absent(schema[position]))], rowCount);
        return misfits.Count == 0 ? batch : batch.Take([.. Enumerable.Range(0, rowCount).Where(row => !misfits.ContainsKey(row))]);

        Column Absent(Field field)
        {
            if (!absent.TryGetValue((field.DataType, field.Dimension), out Column? nulls))
            {
                nulls = Column.AllNull(field, rowCount)
                    .WithOriginals(marksAbsence ? Original.Collect(rowCount, (_, _) => OriginalKind.JsonValue) : null);
                absent[(field.DataType, field.Dimension)] = nulls;
            }

            return nulls;
        }
    }

    private static BadRow Misfit(RawRows raw, int row, ColumnPlan column, string value)
    {
        (string wanted, string hint) = column.Field.Type switch
        {
            _ when column.ChecksNesting || column.Field.DataType != column.Field.DataType.Plain =>
                ($"of the type {column.Field.ExactType}", ""),
            ColumnType.Integer => ("an integer", ", check `Decimal` and `Nulls`"),
            ColumnType.Double => ("a number", ", check `Decimal` and `Nulls`"),
            ColumnType.Date or ColumnType.Timestamp => ($"a {column.Field.TypeName}", ", give `DateFormat`"),
            ColumnType.Vector => (Invariant($"a vector of {column.Field.Dimension} numbers"), ""),
            ColumnType.Json => ("JSON", ""),
            _ => ($"a {column.Field.TypeName}", ""),
        };
        string reason = $"{Notes.Quote(value)} in column {Notes.Quote(column.Field.Name)} is not {wanted}";
        return new BadRow(raw.File, raw.Unit, raw.LineOf(row), reason, "Correct it" + hint, raw.TextOf?.Invoke(row) ?? value);
    }
}
