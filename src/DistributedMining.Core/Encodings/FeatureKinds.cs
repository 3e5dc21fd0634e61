using DistributedMining.Core.Features;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>How a column becomes coordinates.</summary>
internal enum FeatureKind
{
    Number,
    Category,
    Time,
    Text,
    Html,
    Latitude,
    Longitude,
}

/// <summary>The columns that one encoder reads. A place has the kind of its first.</summary>
internal sealed record FeatureColumns(FeatureKind Kind, params Field[] Fields)
{
    public bool IsText => Kind is FeatureKind.Text or FeatureKind.Html;

    /// <summary>Whether its values are its coordinates.</summary>
    public bool IsPlain => Kind == FeatureKind.Number && FeatureChoice.CanBeFeature(Fields[0]);

    /// <summary>Null for a kind that must be fitted to the rows.</summary>
    public FeatureEncoder? FixedEncoder(string? zone) => Kind switch
    {
        FeatureKind.Number => IsPlain ? new NumberEncoder(Fields[0].Dimension) : new TimeEncoder(TimeParts.Instant, null),
        FeatureKind.Time => TimeEncoder.For(Fields[0], zone),
        FeatureKind.Latitude => new PlaceEncoder(Fields.Length),
        _ => null,
    };

    public override string ToString() =>
        $"{TablePreview.List(Fields)} ({(Kind == FeatureKind.Latitude ? "place" : Display.Word(Kind))})";
}

/// <summary>Decides the kind of each feature: as the user said, or else by its type and its first values.</summary>
internal static class FeatureKinds
{
    private static readonly string Words = string.Join(", ", Enum.GetValues<FeatureKind>().Select(kind => Display.Word(kind)));

    /// <summary>Reads the entries of the option, which are <c>COL=KIND</c>.</summary>
    public static (string Column, FeatureKind Kind)[] Parse(IEnumerable<string>? entries) => [.. (entries ?? []).Select(entry =>
        entry?.LastIndexOf('=') is int mark and > 0 && entry[(mark + 1)..].Trim() is var word && word.All(char.IsAsciiLetter)
        && Enum.TryParse(word, ignoreCase: true, out FeatureKind kind)
            ? (entry[..mark].Trim(), kind)
            : throw MiningException.Usage($"`Encode` takes COL=KIND, where the kind is one of {Words}, but it has '{entry}'."))];

    /// <summary>Texts come last and together, and a longitude follows its latitude.</summary>
    public static FeatureColumns[] Of(FeatureChoice choice, Field[] chosen, TablePreview table)
    {
        if (choice.Metric == Metric.Haversine)
        {
            return [Place(choice, chosen)];
        }

        Dictionary<Field, FeatureKind> said = [];
        foreach ((string name, FeatureKind kind) in Parse(choice.Encode))
        {
            Field field = table.Schema[table.Schema.Require(name)];
            said[field] = chosen.Contains(field) ? Checked(field, kind) : throw MiningException.Usage(
                $"`Encode` names '{field.Name}', which is no feature. Add it to `Columns`, or leave it out of `Encode`.");
        }

        ILookup<FeatureKind, Field> byKind = chosen.ToLookup(field => said.TryGetValue(field, out var kind) ? kind : Guess(field, table));
        if (byKind[FeatureKind.Latitude].Count() != byKind[FeatureKind.Longitude].Count())
        {
            throw MiningException.Usage("A place needs both columns, as in `Encode = lat=latitude,lon=longitude`.");
        }

        Field[] texts = [.. chosen.Intersect(byKind[FeatureKind.Text].Concat(byKind[FeatureKind.Html]))];
        return
        [
            .. byKind.Where(same => same.Key <= FeatureKind.Time)
            .SelectMany(same => same.Select(field => new FeatureColumns(same.Key, field)))
                .OrderBy(columns => Array.IndexOf(chosen, columns.Fields[0])),
            .. byKind[FeatureKind.Latitude].Zip(byKind[FeatureKind.Longitude], (a, b) => new FeatureColumns(FeatureKind.Latitude, a, b)),
            .. texts is []
                ? []
                : new[] { new FeatureColumns(byKind.Contains(FeatureKind.Html) ? FeatureKind.Html : FeatureKind.Text, texts) },
        ];
    }

    public static FeatureKind Guess(Field field, TablePreview table) => FeatureChoice.CanBeFeature(field) ? FeatureKind.Number
        : TimeEncoder.IsTime(field) ? FeatureKind.Time
        : field.Type == ColumnType.Json || TextGuess.IsProse(field, table) ? FeatureKind.Text
        : FeatureKind.Category;

    /// <summary>Whether one value of a column is a time, or a place's coordinate.</summary>
    public static bool Fits(FeatureKind kind, Field field, object value) => kind is FeatureKind.Latitude or FeatureKind.Longitude
        ? value is double or long
        && Math.Abs(Convert.ToDouble(value, CultureInfo.InvariantCulture)) <= (kind == FeatureKind.Latitude ? 90 : 360)
        : TimeEncoder.For(field, null).TryEncode([value], stackalloc double[5]);

    private static FeatureKind Checked(Field field, FeatureKind kind)
    {
        (bool fits, string type) = kind switch
        {
            FeatureKind.Number => (FeatureChoice.CanBeFeature(field) || field.Type is ColumnType.Date or ColumnType.Timestamp, "float"),
            FeatureKind.Category => (field.Type != ColumnType.Vector, "text"),
            FeatureKind.Time => (TimeEncoder.IsTime(field), "timestamp"),
            FeatureKind.Text or FeatureKind.Html => (field.Type is ColumnType.Text or ColumnType.Json, "text"),
            _ => (field.IsNumeric, "float"),
        };
        return fits ? kind : throw MiningException.BadInput(
            $"The column '{field.Name}' is {field.TypeName}, so it can't be encoded as {Display.Word(kind)}. "
            + $"Choose another kind, or read it with `Types = {field.Name}={type}`.");
    }

    /// <summary>The names say which is which. Failing that, the latitude comes first.</summary>
    private static FeatureColumns Place(FeatureChoice choice, Field[] chosen)
    {
        Field[] named =
            [.. Named(FeatureKind.Latitude, "lat", "latitude"), .. Named(FeatureKind.Longitude, "lon", "lng", "long", "longitude")];
        Field[] fields = named.Length == 2 && named[0] != named[1] && (chosen.Length == 2 || choice.Columns is null) ? named : chosen;
        return fields is [{ IsNumeric: true }, { IsNumeric: true }] or [{ Dimension: 2 }]
            ? new FeatureColumns(FeatureKind.Latitude, fields)
            : throw MiningException.BadInput(
                $"`Metric = haversine` takes a latitude and a longitude in degrees, but the features are {TablePreview.List(chosen)}. "
                + "Name the two with `Columns`.");

        IEnumerable<Field> Named(FeatureKind kind, params string[] words) => chosen.Where(field =>
            Parse(choice.Encode).Contains((field.Name, kind)) || Names.Fold(field.Name).Split('_', ' ', '.', '-').Intersect(words).Any());
    }
}
