-- What the models get by year and age; model.origins says where each value came from
-- catch_thousands: Catch in numbers (thousands)
-- catch_weight_kg: Mean weight in the catch (kg)
-- stock_weight_kg: Mean weight in the stock (kg)
-- maturity: Proportion mature
-- fecundity: Fecundity of a mature female (eggs)
-- proportion_female: Proportion female
-- natural_mortality: Natural mortality (per year)
WITH years AS (SELECT unnest(generate_series(first_year, last_year)) AS year FROM derived.stock),
ages AS (SELECT unnest(generate_series(first_age, last_age)) AS age FROM derived.stock)
SELECT
    year,
    age,
    max(value) FILTER (quantity = 'catch_at_age') AS catch_thousands,
    max(value) FILTER (quantity = 'catch_weight') AS catch_weight_kg,
    max(value) FILTER (quantity = 'stock_weight') AS stock_weight_kg,
    max(value) FILTER (quantity = 'maturity') AS maturity,
    max(value) FILTER (quantity = 'fecundity') AS fecundity,
    max(value) FILTER (quantity = 'proportion_female') AS proportion_female,
    max(value) FILTER (quantity = 'natural_mortality') AS natural_mortality
FROM years
CROSS JOIN ages
LEFT JOIN derived.inputs USING (year, age)
GROUP BY year, age
ORDER BY year, age
