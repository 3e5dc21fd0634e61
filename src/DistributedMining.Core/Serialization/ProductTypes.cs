using System.Collections.Concurrent;
using System.Reflection;

namespace DistributedMining.Core.Serialization;

/// <summary>Names types in messages and stored data. Only the product's own have names, so no data makes a silo build others.</summary>
internal static class ProductTypes
{
    private const string Product = "DistributedMining";
    private static readonly ConcurrentDictionary<string, Type> Found = new();
    private static readonly ConcurrentDictionary<Type, string> Named = new();
    private static readonly Lazy<Dictionary<string, Type>> StoredByName = new(() => Assemblies()
        .SelectMany(assembly => assembly.GetTypes()).Where(type => IsStored(type) && !type.IsGenericType).ToDictionary(NameOf));

    public static bool Owns(Type type) => !type.IsArray && IsProduct(type.Assembly.GetName().Name);

    public static bool IsStored(Type type) => type.IsDefined(typeof(StoredAttribute), inherit: false);

    /// <summary>A stored type's own name. Messages pass only within one build, so other types go by their place in it.</summary>
    public static string NameOf(Type type) => Named.GetOrAdd(type, static type =>
    {
        if (!Owns(type) || type.IsGenericType)
        {
            throw new NotSupportedException(
                $"{type} can't travel behind an interface or a base class: it is generic, or not the product's.");
        }

        string name = type.GetCustomAttribute<StoredAttribute>()?.Name ?? $"{type.FullName},{type.Assembly.GetName().Name}";
        Found[name] = type;
        return name;
    });

    public static Type? Find(string name)
    {
        if (Found.TryGetValue(name, out Type? known))
        {
            return known;
        }

        // Most stored names are still the type's place, which spares a command the search of every assembly.
        Type? atThatPlace = FindByPlace(name);
        return atThatPlace is { IsGenericType: false } && NameOf(atThatPlace) == name
            ? atThatPlace
            : StoredByName.Value.GetValueOrDefault(name);
    }

    /// <summary>The library and the product's assemblies below it.</summary>
    public static IEnumerable<Assembly> Assemblies()
    {
        List<Assembly> assemblies = [Assembly.Load(Product)];
        for (int next = 0; next < assemblies.Count; next++)
        {
            IEnumerable<AssemblyName> used = assemblies[next].GetReferencedAssemblies().Where(other => IsProduct(other.Name));
            assemblies.AddRange([.. used.Select(Assembly.Load).Except(assemblies)]);
        }

        return assemblies;
    }

    private static Type? FindByPlace(string name)
    {
        bool isPlain = name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter is '.' or ',' or '+' or '_');
        if (!isPlain || name.Split(',') is not [{ Length: > 0 } type, string assembly] || !IsProduct(assembly))
        {
            return null;
        }

        try
        {
            return Assembly.Load(assembly).GetType(type);
        }
        catch (FileNotFoundException)
        {
            return null;
        }
    }

    private static bool IsProduct(string? assembly) =>
        assembly is Product || assembly?.StartsWith(Product + ".", StringComparison.Ordinal) == true;
}
