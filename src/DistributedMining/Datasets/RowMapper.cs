using System.Reflection;
using System.Text.Json;
using DistributedMining.Core;
using DistributedMining.Core.Tables;

namespace DistributedMining.Datasets;

/// <summary>Turns the rows of one table, in order, into a program's own objects.</summary>
internal sealed class RowMapper<T>
{
    private const BindingFlags Public = BindingFlags.Instance | BindingFlags.Public;

    private readonly Schema schema;
    private readonly Func<Column, int, object?> valueAt;
    private readonly ConstructorInvoker? constructor;
    private readonly Binding[] arguments;
    private readonly (Binding Binding, Action<object?, object?> Set)[] members = [];
    private long rowNumber;

    public RowMapper(Schema schema, Func<Column, int, object?> valueAt)
    {
        (this.schema, this.valueAt) = (schema, valueAt);
        if (MemberTypes.IsCell(typeof(T)))
        {
            UsageRules.Check((schema.Count != 1,
                $"{typeof(T).Name} holds one value, but the rows have {Display.Count(schema.Count, "column")}. Read them as a record."));
            arguments = [new Binding(typeof(T).Name, typeof(T), 0)];
            return;
        }

        ConstructorInfo? chosen = ChooseConstructor();
        ParameterInfo[] parameters = chosen?.GetParameters() ?? [];
        constructor = chosen is null ? null : ConstructorInvoker.Create(chosen);
        arguments = Array.ConvertAll(parameters, parameter => parameter.HasDefaultValue && Find(parameter.Name!) < 0
            ? new Binding(parameter.Name!, parameter.ParameterType, -1, parameter.DefaultValue)
            : Bind(parameter.Name!, parameter.ParameterType));
        members = [.. Settable().Where(member => !parameters.Any(parameter => Simplify(parameter.Name!) == Simplify(member.Name)))
            .Select(member => (Bind(member.Name, member.Type), member.Set))];
        UsageRules.Check((arguments.Length + members.Length == 0,
            $"{typeof(T).Name} has no constructor parameter or settable member that a column could fill. Use a record."));
    }

    public T Map(Batch batch, int row)
    {
        object?[] values = new object?[arguments.Length];
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Read(arguments[i], batch, row);
        }

        object? made = constructor?.Invoke(values.AsSpan()) ?? (values is [var only] ? only : default(T));
        foreach ((Binding binding, Action<object?, object?> set) in members)
        {
            set(made, Read(binding, batch, row));
        }

        rowNumber++;
        return (T)made!;
    }

    /// <summary>The one without parameters, or else the one with the most. A struct may have none.</summary>
    private static ConstructorInfo? ChooseConstructor() =>
        typeof(T).GetConstructor([]) ?? typeof(T).GetConstructors().MaxBy(each => each.GetParameters().Length)
        ?? (typeof(T).IsValueType ? null : throw MiningException.Usage($"{typeof(T).Name} has no public constructor. Use a record."));

    private static IEnumerable<(string Name, Type Type, Action<object?, object?> Set)> Settable() =>
    [
        .. typeof(T).GetProperties(Public).Where(property => property.GetSetMethod() is not null && property.GetIndexParameters() is [])
            .Select(property => (property.Name, property.PropertyType, (Action<object?, object?>)property.SetValue)),
        .. typeof(T).GetFields(Public).Where(field => !field.IsInitOnly)
            .Select(field => (field.Name, field.FieldType, (Action<object?, object?>)field.SetValue)),
    ];

    private static string Simplify(string name) => Names.Fold(string.Concat(name.Where(char.IsLetterOrDigit)));

    private int Find(string name)
    {
        int[] alike = [.. Enumerable.Range(0, schema.Count).Where(column => Simplify(schema[column].Name) == Simplify(name))];
        return alike.Length > 1 && schema.IndexOf(name) is >= 0 and int same ? same : alike switch
        {
            [] => -1,
            [int only] => only,
            _ => throw MiningException.Usage(
                $"{typeof(T).Name}.{name} could mean '{schema[alike[0]].Name}' or '{schema[alike[1]].Name}'. Rename one in a query."),
        };
    }

    private Binding Bind(string name, Type type) => new($"{typeof(T).Name}.{name}", type, Find(name) is >= 0 and int column
        ? column
        : throw MiningException.Usage(
            $"There is no column for {typeof(T).Name}.{name}. {Names.Suggest(name, schema.Fields.Select(field => field.Name))}"));

    private object? Read(Binding binding, Batch batch, int row)
    {
        if (binding.Column < 0)
        {
            return binding.Default;
        }

        Column column = batch.Columns[binding.Column];
        try
        {
            return MemberValues.Convert(valueAt(column, row), column.Type == DataType.Json, binding.Type);
        }
        catch (Exception error) when (error is InvalidCastException or OverflowException or FormatException or JsonException)
        {
            throw MiningException.BadInput(
                $"Row {rowNumber} has {Display.Cut(Display.Value(column.GetValue(row)), 60)} in '{schema[binding.Column].Name}', which "
                + $"{binding.Name} can't hold. " + (column.IsNull(row) ? "Make it nullable." : "Change its type, or cast in a query."),
                error);
        }
    }

    /// <summary>A parameter or member with its column, or with -1 and the value that it takes.</summary>
    private sealed record Binding(string Name, Type Type, int Column, object? Default = null);
}
