using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Values;

/// <summary>
/// Chooses a column's type from its evidence. Where a column alone is ambiguous, the other columns may settle it, and then the dataset.
/// </summary>
internal sealed class TypeRules
{
    private readonly Spelling spelling;
    private readonly bool? tableDayFirst;

    public TypeRules(IEnumerable<TypeEvidence> table, Spelling spelling)
    {
        this.spelling = spelling;
        Seen all = table.Where(column => !column.Has(Seen.Text | Seen.Code | Seen.Json))
            .Aggregate(Seen.None, (union, column) => union | column.Seen);
        TableComma = spelling.DecimalComma ?? Sole(all, Seen.CommaOnly, Seen.PointOnly);
        tableDayFirst = spelling.DayFirst ?? Sole(all, Seen.DayFirst, Seen.MonthFirst);
    }

    /// <summary>Whether the table's decimal mark is a comma; null if nothing shows it.</summary>
    public bool? TableComma { get; }

    public Spelling Spelling => spelling;

    public bool IsDecimalGiven => spelling.DecimalComma is not null;

    /// <param name="name">The column's name.</param>
    /// <param name="forced">The type that the user or a dataset asks for.</param>
    /// <param name="column">What it holds.</param>
    public ColumnPlan Plan(string name, Field? forced, TypeEvidence column)
    {
        (bool comma, bool isMarkInherited) = DecimalCommaOf(name, column);
        (bool? dayFirst, bool isOrderInherited) = DayFirstOf(name, column);
        ColumnType found = TypeOf(column, comma, dayFirst);
        bool isNamedNested = forced is { Name: "", FileType.IsNested: true };
        DataType type = isNamedNested && found == ColumnType.Vector
            && forced!.FileType is { Format: "+l", Children: [{ DataType.IsNumber: true }] }
            ? DataType.Vector
            : forced?.DataType ?? ExactTypeOf(found, column);
        var field = new Field(name, type, type == DataType.Vector ? Math.Max(1, column.Dimension) : 0)
        {
            FileType = forced is null ? FileTypeOf(type, column) : forced.FileType,
        };
        return new ColumnPlan(field, column.Seen)
        {
            IsForced = forced is not null,
            ChecksNesting = isNamedNested,
            FileTypeNames = [.. column.FileTypes.Select(each => each?.TypeName)],
            DecimalComma = comma,
            DayFirst = dayFirst,
            Inherited = (isMarkInherited ? Conventions.Decimals : 0) | (isOrderInherited ? Conventions.Dates : 0),
        };
    }

    /// <summary>The exact type of a column that files give these types, and that programs see as a plain one.</summary>
    public static DataType Common(DataType plain, DataType[] types) => plain switch
    {
        DataType.Timestamp => types.Contains(DataType.TimestampTz) ? DataType.TimestampTz : plain,
        DataType.Double when types.Any(type => type.IsDecimal) && types.All(type => type.IsDecimal || type == DataType.Integer) =>
            types.Aggregate((DataType?)types[0], (all, next) => all is { } known ? DataTypes.CommonDecimal(known, next) : null) ?? plain,
        DataType.Text when types.Contains(DataType.HexBytes) && types.All(type => type.IsBytes) => DataType.HexBytes,
        _ => types.Distinct().ToArray() is [var only] && only.Plain == plain ? only : plain,
    };

    public static bool HasMixedUnits(TypeEvidence column) => long.PopCount((long)(column.Seen & (Seen.Currencies | Seen.Percent))) > 1;

    public static int Families(TypeEvidence column) =>
        new[] { Seen.Booleans, Seen.Numbers, Seen.Dates, Seen.Vector }.Count(column.Has);

    private static IEnumerable<FileType?> Telling(TypeEvidence column) =>
        column.FileTypes.Where(type => type?.Format != FileType.Null.Format);

    private static DataType ExactTypeOf(ColumnType found, TypeEvidence column)
    {
        var plain = (DataType)found;
        DataType type = Common(plain, [.. Telling(column).Select(each => each?.DataType ?? plain)]);
        return type == DataType.Timestamp && column.Has(Seen.Zoned) ? DataType.TimestampTz
            : type == DataType.Bytes && column.Has(Seen.Binary) ? DataType.HexBytes
            : type;
    }

    /// <summary>Null unless all files agree, and a writer would not choose the same by itself.</summary>
    private static FileType? FileTypeOf(DataType type, TypeEvidence column) =>
        (Telling(column).Any() ? Telling(column) : column.FileTypes).ToArray() is [{ } only]
        && !(only is { IsNullable: true, Categories: null, Metadata: [] } && only.Format == FileType.Of(type).Format
            && type is not (DataType.Json or DataType.Vector))
            ? only
            : null;

    private static bool? Sole(Seen seen, Seen yes, Seen no) => (seen & (yes | no)) == yes ? true : (seen & (yes | no)) == no ? false : null;

    private (bool Comma, bool IsInherited) DecimalCommaOf(string name, TypeEvidence column)
    {
        if ((spelling.DecimalComma ?? Sole(column.Seen, Seen.CommaOnly, Seen.PointOnly)) is { } shown)
        {
            return (shown, false);
        }

        if (column.Has(Seen.PointOnly) || !column.Has(Seen.CommaEither | Seen.PointEither))
        {
            return (false, false);
        }

        (bool? comma, bool isInherited) = Resolve(name, TableComma, Conventions.DecimalComma, Conventions.DecimalPoint);
        return (comma ?? (column.Has(Seen.Semicolons) && column.Has(Seen.CommaEither)), isInherited);
    }

    private (bool? DayFirst, bool IsInherited) DayFirstOf(string name, TypeEvidence column)
    {
        if (spelling.DayFirst is not null || column.Has(Seen.DayFirst | Seen.MonthFirst) || !column.Has(Seen.EitherOrder))
        {
            return (spelling.DayFirst ?? Sole(column.Seen, Seen.DayFirst, Seen.MonthFirst), false);
        }

        return Resolve(name, tableDayFirst, Conventions.DayFirst, Conventions.MonthFirst);
    }

    /// <summary>The file's other columns come before the dataset, unless this column has differed from its neighbours before.</summary>
    private (bool? Answer, bool IsInherited) Resolve(string name, bool? ofTable, Conventions yes, Conventions no)
    {
        if (ofTable is not null && (spelling.ReadProfile.ExceptionFor(name) & (yes | no)) == 0)
        {
            return (ofTable, false);
        }

        Conventions known = spelling.ReadProfile.For(name) & (yes | no);
        return known == yes || known == no ? (known == yes, true) : (null, false);
    }

    private static ColumnType TypeOf(TypeEvidence column, bool comma, bool? dayFirst)
    {
        bool isMixed = column.Has(Seen.Text | Seen.Code | Seen.Binary | Seen.Ragged) || Families(column) > 1
            || (column.Has(Seen.NumberWord) && !column.Has(Seen.Numbers))
            || (column.Has(Seen.EmptyList) && column.Dimension < 2)
            || (column.Has(Seen.DigitDate) && column.Has(Seen.Booleans | Seen.Vector));
        if (column.Has(Seen.Json) || (isMixed && column.Has(Seen.List)))
        {
            return ColumnType.Json;
        }

        return isMixed ? ColumnType.Text
            : column.Has(Seen.Vector) ? ColumnType.Vector
            : column.Has(Seen.Numbers) ? NumberType(column, comma)
            : column.Has(Seen.Dates | Seen.DigitDate) ? DateType(column, dayFirst)
            : column.Has(Seen.Boolean) || (column.Has(Seen.Yes) && column.Has(Seen.No)) ? ColumnType.Boolean
            : ColumnType.Text;
    }

    private static ColumnType NumberType(TypeEvidence column, bool comma) =>
        column.Has(comma ? Seen.PointOnly : Seen.CommaOnly) || HasMixedUnits(column) || (!comma && column.Has(Seen.Address))
            ? ColumnType.Text
        : column.Has(Seen.Fraction | Seen.NumberWord | (comma ? Seen.CommaEither : Seen.PointEither)) ? ColumnType.Double
        : column.Has(Seen.HugeInteger) ? ColumnType.Text
        : ColumnType.Integer;

    private static ColumnType DateType(TypeEvidence column, bool? dayFirst) =>
        column.Has(dayFirst switch { true => Seen.MonthFirst, false => Seen.DayFirst, null => Seen.DayFirst | Seen.EitherOrder })
            ? ColumnType.Text
        : column.Has(Seen.Time) ? ColumnType.Timestamp
        : ColumnType.Date;
}
