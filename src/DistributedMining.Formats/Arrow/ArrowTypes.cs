using Apache.Arrow;
using Apache.Arrow.Types;
using static System.FormattableString;
using ArrowField = Apache.Arrow.Field;
using ArrowSchema = Apache.Arrow.Schema;

namespace DistributedMining.Formats.Arrow;

/// <summary>Translates between Arrow's fields and <see cref="FileType"/>.</summary>
internal static class ArrowTypes
{
    /// <summary>Hugging Face's features, which say that a struct is an image. The first column carries them for its table.</summary>
    private const string FeaturesKey = "huggingface", CarriedFeaturesKey = "dmine:huggingface";
    private const int MaxCategories = 4096, MaxCategoryBytes = 1 << 16;
    private const string Units = "smun";

    private static readonly Dictionary<string, IArrowType> Simple = new()
    {
        ["n"] = NullType.Default,
        ["b"] = BooleanType.Default,
        ["c"] = Int8Type.Default,
        ["C"] = UInt8Type.Default,
        ["s"] = Int16Type.Default,
        ["S"] = UInt16Type.Default,
        ["i"] = Int32Type.Default,
        ["I"] = UInt32Type.Default,
        ["l"] = Int64Type.Default,
        ["L"] = UInt64Type.Default,
        ["e"] = HalfFloatType.Default,
        ["f"] = FloatType.Default,
        ["g"] = DoubleType.Default,
        ["u"] = StringType.Default,
        ["U"] = LargeStringType.Default,
        ["vu"] = StringViewType.Default,
        ["z"] = BinaryType.Default,
        ["Z"] = LargeBinaryType.Default,
        ["vz"] = BinaryViewType.Default,
        ["tdD"] = Date32Type.Default,
        ["tdm"] = Date64Type.Default,
    };

    /// <summary>The types of a file's columns.</summary>
    /// <param name="schema">Its schema.</param>
    /// <param name="parquetIntervals">Which leaves of a Parquet schema are intervals.</param>
    public static FileType[] Of(ArrowSchema schema, bool[] parquetIntervals)
    {
        int leaf = 0;
        FileType[] types = [.. schema.FieldsList.Select(field => Describe(field, depth: 0))];
        if (types.Length > 0 && schema.HasMetadata && schema.Metadata.TryGetValue(FeaturesKey, out string? features))
        {
            types[0] = types[0] with { Metadata = [.. types[0].Metadata, new(CarriedFeaturesKey, features)] };
        }

        return types;

        FileType Describe(ArrowField field, int depth)
        {
            IArrowType type = field.DataType is DictionaryType coded ? coded.ValueType : field.DataType;
            bool isParquetInterval = type is not NestedType && parquetIntervals.ElementAtOrDefault(leaf++);

            // A nested interval is held as its seconds.
            string format = depth > 0 && (isParquetInterval || type is IntervalType) ? "tDu"
                : isParquetInterval ? FileType.ParquetInterval
                : FormatOf(type);
            return new FileType(format)
            {
                Name = depth == 0 ? "" : field.Name,
                IsNullable = field.IsNullable,
                Children = type is NestedType nested && depth <= ReadLimits.Nesting
                    ? [.. nested.Fields.Select(child => Describe(child, depth + 1))]
                    : [],
                Metadata = field.HasMetadata ? [.. field.Metadata.OrderBy(pair => pair.Key, StringComparer.Ordinal)] : [],
                Categories = depth == 0 && format is "u" or "U" && field.DataType is DictionaryType texts
                    ? new Categories(FormatOf(texts.IndexType), texts.Ordered, [])
                    : null,
                IsSorted = type is MapType { KeySorted: true },
            };
        }
    }

    /// <summary>The types with the entries of a batch's dictionaries, whose order a categorical column keeps.</summary>
    public static FileType[] WithCategories(FileType[] types, RecordBatch first) => [.. types.Select((type, column) =>
        type.Categories is { } categories && first.Column(column).Data.Dictionary is { Length: <= MaxCategories } entries
        && ArrowColumns.Read(new ArrowField("", entries.DataType, true), entries, 1).Natural() is TextColumn { HasNulls: false } texts
        && texts.ByteCount <= MaxCategoryBytes
            ? type with { Categories = categories with { First = [.. Enumerable.Range(0, texts.Length).Select(texts.GetString)] } }
            : type)];

    public static ArrowSchema ToSchema(IEnumerable<string> names, FileType[] types) => new(
        names.Zip(types, ToField),
        types.SelectMany(type => type.Metadata).Where(pair => pair.Key == CarriedFeaturesKey).Take(1)
            .Select(pair => KeyValuePair.Create(FeaturesKey, pair.Value)).ToArray() is [_] features ? features : null);

    public static IArrowType ToArrow(FileType type)
    {
        ArrowField[] children = [.. type.Children.Select(child => ToField(child.Name, child))];
        IArrowType values = Simple.GetValueOrDefault(type.Format) ?? type.Format switch
        {
            ['d', ':', .. var sizes] => DecimalOf([.. sizes.Split(',').Select(Number)]),
            ['w', ':', .. var width] => new FixedSizeBinaryType(Number(width)),
            ['t', 't', 's' or 'm'] => new Time32Type(UnitOf(type)),
            ['t', 't', _] => new Time64Type(UnitOf(type)),
            ['t', 's', _, ':', .. var zone] => new TimestampType(UnitOf(type), zone.Length == 0 ? null : zone),
            ['t', 'D', _] => DurationType.FromTimeUnit(UnitOf(type)),
            FileType.ParquetInterval => new FixedSizeBinaryType(ArrowIntervals.ParquetBytes),
            ['t', 'i', var unit] => IntervalType.FromIntervalUnit(
                unit switch { 'M' => IntervalUnit.YearMonth, 'D' => IntervalUnit.DayTime, _ => IntervalUnit.MonthDayNanosecond }),
            "+s" => new StructType(children),
            "+m" => new MapType(children[0], type.IsSorted),
            "+L" => new LargeListType(children[0]),
            ['+', 'w', ':', .. var length] => new FixedSizeListType(children[0], Number(length)),
            _ => new ListType(children[0]),
        };
        return type.Categories is { } coded ? new DictionaryType(Simple[coded.IndexFormat], values, coded.IsOrdered) : values;
    }

    /// <summary>The nanoseconds in the unit of a time, a timestamp or a duration.</summary>
    public static long NanosecondsOf(TimeUnit unit) =>
        unit switch { TimeUnit.Second => 1_000_000_000, TimeUnit.Millisecond => 1_000_000, TimeUnit.Microsecond => 1000, _ => 1 };

    public static TimeUnit UnitOf(FileType type) => (TimeUnit)Units.IndexOf(type.Format[2], StringComparison.Ordinal);

    public static (int Precision, int Scale)? DigitsOf(IArrowType type) => type switch
    {
        Decimal32Type number => (number.Precision, number.Scale),
        Decimal64Type number => (number.Precision, number.Scale),
        Decimal128Type number => (number.Precision, number.Scale),
        Decimal256Type number => (number.Precision, number.Scale),
        _ => null,
    };

    private static ArrowField ToField(string name, FileType type) => new(
        name, ToArrow(type), type.IsNullable,
        type.Metadata.Where(pair => pair.Key != CarriedFeaturesKey).ToArray() is [_, ..] own ? own : null);

    private static int Number(string digits) => int.Parse(digits, CultureInfo.InvariantCulture);

    private static FixedSizeBinaryType DecimalOf(int[] sizes) => sizes.ElementAtOrDefault(2) switch
    {
        32 => new Decimal32Type(sizes[0], sizes[1]),
        64 => new Decimal64Type(sizes[0], sizes[1]),
        256 => new Decimal256Type(sizes[0], sizes[1]),
        _ => new Decimal128Type(sizes[0], sizes[1]),
    };

    /// <summary>A type that can't be read is refused when its values are, and so may have any format here.</summary>
    private static string FormatOf(IArrowType type) => type switch
    {
        FixedSizeBinaryType number when DigitsOf(type) is var (precision, scale) =>
            Invariant($"d:{precision},{scale}") + (type is Decimal128Type ? "" : Invariant($",{number.BitWidth}")),
        FixedSizeBinaryType bytes => Invariant($"w:{bytes.ByteWidth}"),
        TimeType time => $"tt{Units[(int)time.Unit]}",
        TimestampType time => $"ts{Units[(int)time.Unit]}:{time.Timezone}",
        DurationType length => $"tD{Units[(int)length.Unit]}",
        IntervalType length => length.Unit switch { IntervalUnit.YearMonth => "tiM", IntervalUnit.DayTime => "tiD", _ => "tin" },
        StructType => "+s",
        MapType => "+m",
        LargeListType => "+L",
        FixedSizeListType list => Invariant($"+w:{list.ListSize}"),
        ListType => "+l",
        _ => Simple.FirstOrDefault(simple => simple.Value.TypeId == type.TypeId).Key ?? "n",
    };
}
