using System.Text;
using Apache.Arrow;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Reading;
using Column = DistributedMining.Core.Tables.Column;
using Schema = DistributedMining.Core.Tables.Schema;

namespace DistributedMining.Formats.Writing;

/// <summary>
/// The Arrow type in which one column is written: the one that it had in its file if every value still fits that, as rows may have been
/// added or changed since, and otherwise the usual one for its type.
/// </summary>
internal sealed class ColumnLayout
{
    private const int MaxDictionaryBytes = 16 << 20;

    private readonly Field field;
    private readonly bool isForParquet;

    // In order of preference. The last holds any value.
    private readonly List<(FileType Type, bool IsOwn)> candidates = [];
    private readonly TextDictionary categories = new();
    private ArrayData? dictionary;

    public ColumnLayout(Field field, bool isForParquet)
    {
        (this.field, this.isForParquet) = (field, isForParquet);
        if (field.FileType is { } own)
        {
            candidates.AddRange(FormsOf(own).Select(type => (type, true)));
            System.Array.ForEach(own.Categories?.First ?? [], entry => categories.Intern(Encoding.UTF8.GetBytes(entry)));
        }

        candidates.AddRange(UsualTypes().Select(type => (type, false)));
    }

    public FileType Type => candidates[0].Type;

    /// <summary>Whether the choice does not depend on the values.</summary>
    public bool IsSettled => candidates.Count == 1 || (Type.IsNullable && ArrowArrays.IsDirect(this.field.DataType, Type));

    /// <summary>Whether the column can't have the type that it had in its file.</summary>
    public bool HasChanged { get; private set; }

    /// <summary>Rules out the types that can't hold some values.</summary>
    public void Check(Column column)
    {
        FileType before = Type;
        for (int place = candidates.Count - 2; place >= 0; place--)
        {
            (FileType type, bool isOwn) = candidates[place];
            candidates[place] = (type with { IsNullable = type.IsNullable || column.HasNulls }, isOwn);
            if (!Fits(column, candidates[place].Type, isOwn))
            {
                HasChanged |= place == 0 && isOwn;
                candidates.RemoveAt(place);
            }
        }

        HasChanged |= before.IsNullable != Type.IsNullable;
    }

    public IArrowArray Convert(Column column)
    {
        if (Type.Categories is null)
        {
            return ArrowArrayFactory.BuildArray(ArrowArrays.Of(column, Type, candidates[0].IsOwn, isForParquet));
        }

        // An Arrow file has one dictionary for all its batches.
        var entries = new TextColumn(DataType.Text, categories.Entries.Offsets, categories.Entries.Bytes);
        dictionary ??= ArrowArrays.Of(entries, new FileType(Type.Format), usesOriginals: false, isForParquet);
        ArrayData codes = Codes((TextColumn)column, Type.Categories);
        return ArrowArrayFactory.BuildArray(
            new ArrayData(ArrowTypes.ToArrow(Type), codes.Length, codes.NullCount, 0, codes.Buffers, null, dictionary));
    }

    private static FileType WithoutFixedSizes(FileType type) => type.Format is ['+', 'w', ':', .. var size]
        ? type with { Format = "+l", Children = [WithoutFixedSizes(type.Children[0])], Metadata = [new(ArrowColumns.DimensionKey, size)] }
        : type with { Children = [.. type.Children.Select(WithoutFixedSizes)] };

    private static bool HasFixedSize(FileType type) =>
        type.Format.StartsWith("+w", StringComparison.Ordinal) || type.Children.Any(HasFixedSize);

    private FileType CalendarInterval() => new(isForParquet ? FileType.ParquetInterval : "tin");

    private FileType[] FormsOf(FileType own) => own switch
    {
        { Format: ['t', 'i', _] } when isForParquet || own.Format == FileType.ParquetInterval =>
            [own with { Format = CalendarInterval().Format }],
        { Categories: not null } => [own, own with { Categories = null }],
        _ => isForParquet && HasFixedSize(own) ? [own, WithoutFixedSizes(own)] : [own],
    };

    private FileType[] UsualTypes()
    {
        FileType vectors = FileType.ListOf(FileType.Of(DataType.Double), field.Dimension);
        return field.DataType switch
        {
            DataType.Vector => [isForParquet ? WithoutFixedSizes(vectors) : vectors],
            DataType.Time => [FileType.Of(DataType.Time), new("ttn")],
            DataType.Interval => [FileType.Of(DataType.Interval), CalendarInterval(), FileType.Of(DataType.Double)],
            var type => [FileType.Of(type)],
        };
    }

    private bool Fits(Column column, FileType type, bool isOwn)
    {
        try
        {
            // Converting is the test: it throws at the first value that does not fit.
            if (type.Categories is { } coded)
            {
                Codes(column.Type == DataType.Text ? (TextColumn)column : throw new MisfitException(), coded);
            }
            else if (!ArrowArrays.IsDirect(column.Type, type))
            {
                ArrowArrays.Of(column, type, isOwn, isForParquet);
            }

            return true;
        }
        catch (MisfitException)
        {
            return false;
        }
    }

    private ArrayData Codes(TextColumn texts, Categories coded)
    {
        var codes = new ArrowBuilder(new FileType(coded.IndexFormat), isForParquet);
        for (int row = 0; row < texts.Length; row++)
        {
            if (texts.IsNull(row))
            {
                codes.AppendNull();
            }
            else
            {
                int code = categories.Intern(texts[row]);
                codes.AppendInteger(categories.Entries.ByteCount <= MaxDictionaryBytes ? code : throw new MisfitException());
            }
        }

        return codes.Build();
    }
}

/// <summary>The Arrow types of a table's columns, which are the same in every batch and every part that is written.</summary>
internal sealed class TableLayout
{
    /// <param name="schema">The table's columns.</param>
    /// <param name="batches">All its rows. They are read only if a type depends on them.</param>
    /// <param name="isForParquet">Whether the file is Parquet, and not Arrow.</param>
    /// <param name="warn">Told of the columns whose types change.</param>
    public TableLayout(Schema schema, IEnumerable<Batch> batches, bool isForParquet, Action<string> warn)
    {
        Columns = [.. schema.Fields.Select(field => new ColumnLayout(field, isForParquet))];
        foreach (Batch batch in Columns.All(column => column.IsSettled) ? [] : batches)
        {
            foreach ((ColumnLayout layout, Column column) in Columns.Zip(batch.Columns).Where(pair => !pair.First.IsSettled))
            {
                layout.Check(column);
            }
        }

        Schema = ArrowTypes.ToSchema(schema.Fields.Select(field => field.Name), [.. Columns.Select(column => column.Type)]);
        if (schema.Fields.Where((_, column) => Columns[column].HasChanged).Select(field => field.Name).ToArray() is [_, ..] changed)
        {
            warn($"Some values in {Notes.List(changed)} don't fit the type that the column had in its file, so a wider one was written.");
        }
    }

    public ColumnLayout[] Columns { get; }

    public Apache.Arrow.Schema Schema { get; }

    public RecordBatch Convert(Batch batch) =>
        new(Schema, [.. Columns.Zip(batch.Columns, (layout, column) => layout.Convert(column))], batch.RowCount);
}
